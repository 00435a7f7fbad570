#pragma once

#include <optional>
#include <string>
#include <vector>

#include "drivers/endpoint.hpp"
#include "drivers/ip/route.hpp"

namespace rondo::drivers {

// A kernel network interface in the calling thread's namespace.
struct Interface {
  std::string name;
  int index = 0;
  unsigned mtu = 0;
  bool ethernet = false;
  std::array<std::uint8_t, 6> mac{};

  // Still there, up, and with a carrier. Any socket will do to ask through.
  bool running(int socket) const;
  // Throws Unavailable if packets of `wanted` bytes do not fit.
  void require_mtu(unsigned wanted) const;
  // This is the interface that `current` now describes, and it has not been away in between.
  bool is_still(const std::optional<Interface>& current, const std::vector<int>& deleted) const;
  // The main table's IPv4 routes through this interface.
  std::vector<Route> routes() const;
};

struct InterfaceAddress {
  Endpoint ip;              // Its port is zero.
  std::uint8_t prefix = 0;  // Within the address's own family.
  std::string interface;
  bool loopback = false;  // Of the interface.
};

// In the kernel's order, which has each interface's primary address first.
std::vector<InterfaceAddress> interface_addresses();

std::optional<Interface> interface_named(const std::string& name);
// The loopback interface holds the whole of its subnet.
std::optional<Interface> interface_holding(const Endpoint& address);

}  // namespace rondo::drivers
