#pragma once

#include <cstdint>
#include <span>

namespace rondo::drivers {

using Ipv4 = std::uint32_t;  // In host order.

struct Route {
  Ipv4 network = 0;
  Ipv4 mask = 0;
  Ipv4 gateway = 0;  // 0 if the network is on the link.

  bool operator==(const Route&) const = default;
};

// By the longest prefix. A destination without a route is taken to be on the link.
constexpr Ipv4 next_hop(std::span<const Route> routes, Ipv4 destination) {
  const Route* best = nullptr;
  for (const Route& route : routes) {
    const bool matches = ((destination ^ route.network) & route.mask) == 0;
    if (matches && (best == nullptr || route.mask > best->mask)) best = &route;
  }
  return best != nullptr && best->gateway != 0 ? best->gateway : destination;
}

}  // namespace rondo::drivers
