#include "engine/config/host.hpp"

#include <algorithm>
#include <memory>
#include <optional>
#include <system_error>

#include <netdb.h>
#include <netinet/in.h>
#include <unistd.h>

#include "drivers/host/socket_address.hpp"

namespace rondo::engine {

std::vector<drivers::Endpoint> look_up_host_name(const std::string& name) {
  const addrinfo hints{.ai_socktype = SOCK_DGRAM};
  addrinfo* first = nullptr;
  if (getaddrinfo(name.c_str(), nullptr, &hints, &first) != 0) return {};
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner{first, freeaddrinfo};
  std::vector<drivers::Endpoint> ips;
  for (const addrinfo* each = first; each != nullptr; each = each->ai_next) {
    const drivers::Endpoint ip = drivers::endpoint_of(each->ai_addr);
    if (std::ranges::count(ips, ip) == 0) ips.push_back(ip);
  }
  return ips;
}

HostFacts this_host() {
  std::array<char, 256> name{};
  if (gethostname(name.data(), name.size() - 1) != 0) name = {};
  return {name.data(), drivers::interface_addresses(), look_up_host_name};
}

}  // namespace rondo::engine
