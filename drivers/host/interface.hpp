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

  // Still there, up, and with a carrier. Any socket will do to ask through.
  bool running(int socket) const;
  // Throws std::runtime_error if packets of `wanted` bytes do not fit.
  void require_mtu(unsigned wanted) const;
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
