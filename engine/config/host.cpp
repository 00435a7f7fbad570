#include "engine/config/host.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <memory>
#include <optional>
#include <system_error>

#include <ifaddrs.h>
#include <netdb.h>
#include <netinet/in.h>
#include <unistd.h>

namespace rondo::engine {
namespace {

std::optional<drivers::Endpoint> ip_of(const sockaddr* address) {
  if (address == nullptr) return std::nullopt;
  if (address->sa_family == AF_INET) {
    const in_addr ip = reinterpret_cast<const sockaddr_in*>(address)->sin_addr;
    return drivers::Endpoint::ipv4(ntohl(ip.s_addr), 0);
  }
  if (address->sa_family != AF_INET6) return std::nullopt;
  drivers::Endpoint ip;
  std::memcpy(ip.ip.data(), &reinterpret_cast<const sockaddr_in6*>(address)->sin6_addr, 16);
  return ip;
}

std::uint8_t prefix_of(const sockaddr* netmask) {
  const std::optional<drivers::Endpoint> mask = ip_of(netmask);
  if (!mask) return 0;
  int bits = netmask->sa_family == AF_INET ? -16 : 0;  // Less the mapped form's ffff.
  for (const std::uint8_t byte : mask->ip) bits += std::popcount(byte);
  return static_cast<std::uint8_t>(bits);
}

std::vector<HostFacts::Address> interface_addresses() {
  ifaddrs* first = nullptr;
  if (getifaddrs(&first) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot list this host's addresses");
  }
  const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> owner{first, freeifaddrs};
  std::vector<HostFacts::Address> addresses;
  for (const ifaddrs* each = first; each != nullptr; each = each->ifa_next) {
    const std::optional<drivers::Endpoint> ip = ip_of(each->ifa_addr);
    const std::string label = each->ifa_name;  // "eth0:1" is an address of eth0.
    if (ip)
      addresses.push_back({*ip, prefix_of(each->ifa_netmask), label.substr(0, label.find(':'))});
  }
  return addresses;
}

std::vector<drivers::Endpoint> ask_resolver(const std::string& name) {
  const addrinfo hints{.ai_socktype = SOCK_DGRAM};
  addrinfo* first = nullptr;
  if (getaddrinfo(name.c_str(), nullptr, &hints, &first) != 0) return {};
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner{first, freeaddrinfo};
  std::vector<drivers::Endpoint> ips;
  for (const addrinfo* each = first; each != nullptr; each = each->ai_next) {
    const std::optional<drivers::Endpoint> ip = ip_of(each->ai_addr);
    if (ip && std::ranges::count(ips, *ip) == 0) ips.push_back(*ip);
  }
  return ips;
}

}  // namespace

HostFacts this_host() {
  std::array<char, 256> name{};
  if (gethostname(name.data(), name.size() - 1) != 0) name = {};
  return {name.data(), interface_addresses(), ask_resolver};
}

}  // namespace rondo::engine
