#include "drivers/host/interface.hpp"

#include <algorithm>
#include <bit>
#include <fstream>
#include <memory>
#include <sstream>

#include <ifaddrs.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>

#include "drivers/error.hpp"
#include "drivers/host/descriptor.hpp"
#include "drivers/host/socket_address.hpp"

namespace rondo::drivers {
namespace {

std::optional<ifreq> ask_interface(int socket, unsigned long question, const std::string& name) {
  ifreq request{};
  if (name.size() >= sizeof request.ifr_name) return std::nullopt;
  name.copy(request.ifr_name, name.size());
  if (::ioctl(socket, question, &request) != 0) return std::nullopt;
  return request;
}

// Asking for an absent name can make the kernel run modprobe, and reading the list cannot.
bool is_listed(const std::string& name) {
  using Entry = struct if_nameindex;
  const std::unique_ptr<Entry, void (*)(Entry*)> list(::if_nameindex(), ::if_freenameindex);
  if (!list) return true;
  for (const Entry* entry = list.get(); entry->if_index != 0; ++entry) {
    if (name == entry->if_name) return true;
  }
  return false;
}

std::uint8_t prefix_of(const sockaddr* netmask) {
  if (netmask == nullptr) return 0;
  int bits = netmask->sa_family == AF_INET ? -16 : 0;  // Less the mapped form's ffff.
  for (const std::uint8_t byte : endpoint_of(netmask).ip) bits += std::popcount(byte);
  return static_cast<std::uint8_t>(bits);
}

bool holds(const InterfaceAddress& own, const Endpoint& address) {
  if (!own.loopback || !own.ip.is_ipv4() || !address.is_ipv4()) return own.ip.ip == address.ip;
  return std::countl_zero(own.ip.ipv4_address() ^ address.ipv4_address()) >= own.prefix;
}

}  // namespace

bool Interface::running(int socket) const {
  // Sockets are bound to the index. The name may have passed to a new interface, or to none, and
  // asking for an absent name can make the kernel run modprobe.
  ifreq current{};
  current.ifr_ifindex = index;
  if (::ioctl(socket, SIOCGIFNAME, &current) != 0) return false;
  const auto answer = ask_interface(socket, SIOCGIFFLAGS, current.ifr_name);
  return answer && (answer->ifr_flags & IFF_RUNNING) != 0;
}

void Interface::require_mtu(unsigned wanted) const {
  if (mtu >= wanted) return;
  throw Unavailable("The interface " + name + " has an MTU of " + std::to_string(mtu) +
                    ", below netmtu; lower netmtu on every node or run `ip link set " + name +
                    " mtu " + std::to_string(wanted) + "`.");
}

bool Interface::is_still(const std::optional<Interface>& current,
                         const std::vector<int>& deleted) const {
  return current && current->index == index && std::ranges::count(deleted, index) == 0;
}

std::vector<Route> Interface::routes() const {
  std::vector<Route> found;
  std::ifstream table("/proc/thread-self/net/route");
  for (std::string line; std::getline(table, line);) {
    std::istringstream fields(line);
    std::string device;
    std::string skipped;
    Route route;
    fields >> device >> std::hex >> route.network >> route.gateway;
    fields >> skipped >> skipped >> skipped >> skipped >> route.mask;
    if (fields && device == name) {
      found.push_back({ntohl(route.network), ntohl(route.mask), ntohl(route.gateway)});
    }
  }
  return found;
}

std::optional<Interface> interface_named(const std::string& name) {
  const Descriptor socket(
      checked(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0), "open a socket"));
  if (!is_listed(name)) return std::nullopt;
  const auto index = ask_interface(socket.get(), SIOCGIFINDEX, name);
  const auto mtu = ask_interface(socket.get(), SIOCGIFMTU, name);
  const auto hardware = ask_interface(socket.get(), SIOCGIFHWADDR, name);
  if (!index || !mtu || !hardware) return std::nullopt;
  Interface interface{.name = name,
                      .index = index->ifr_ifindex,
                      .mtu = static_cast<unsigned>(mtu->ifr_mtu),
                      .ethernet = hardware->ifr_hwaddr.sa_family == ARPHRD_ETHER};
  std::memcpy(interface.mac.data(), hardware->ifr_hwaddr.sa_data, interface.mac.size());
  return interface;
}

std::vector<InterfaceAddress> interface_addresses() {
  ifaddrs* first = nullptr;
  checked(::getifaddrs(&first), "list the network interfaces");
  const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> owner(first, ::freeifaddrs);
  std::vector<InterfaceAddress> addresses;
  for (const ifaddrs* entry = first; entry != nullptr; entry = entry->ifa_next) {
    const int family = entry->ifa_addr != nullptr ? entry->ifa_addr->sa_family : AF_UNSPEC;
    if (family != AF_INET && family != AF_INET6) continue;
    const std::string label = entry->ifa_name;  // An alias is written eth0:1.
    addresses.push_back({endpoint_of(entry->ifa_addr), prefix_of(entry->ifa_netmask),
                         label.substr(0, label.find(':')), (entry->ifa_flags & IFF_LOOPBACK) != 0});
  }
  return addresses;
}

std::optional<Interface> interface_holding(const Endpoint& address) {
  for (const InterfaceAddress& own : interface_addresses()) {
    if (holds(own, address)) return interface_named(own.interface);
  }
  return std::nullopt;
}

}  // namespace rondo::drivers
