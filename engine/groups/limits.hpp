#pragma once

// How much the groups hold. Every node applies the same limits to the same records, so all agree on
// which joins are refused. A ring with a node of release 1 keeps to that release's limits.

#include <cstddef>
#include <cstdint>

#include <rondo/events.hpp>

#include "srp/features.hpp"
#include "srp/node_set.hpp"

namespace rondo::engine {

inline constexpr std::size_t max_clients = 4096;
inline constexpr std::size_t release_1_clients = 512;

// A connection number is its slot plus a multiple of max_clients.
constexpr std::size_t slot_of(std::uint32_t connection) { return connection % max_clients; }

// Only tests, which want small tables, depart from the defaults.
struct GroupLimits {
  std::size_t nodes = srp::max_nodes;
  std::size_t memberships_per_node = max_memberships_per_node;
  std::size_t release_1_memberships = 4096;
  // A client in more groups than this departs in steps, so that no record takes long to apply.
  std::size_t departures_per_record = 256;
};

// Those of one ring.
struct RingLimits {
  static RingLimits of(srp::Features features, const GroupLimits& limits) {
    if (features.has(srp::Feature::extended_groups)) {
      return {true, max_clients, limits.memberships_per_node, limits.departures_per_record};
    }
    return {false, release_1_clients,
            std::min(limits.memberships_per_node, limits.release_1_memberships), SIZE_MAX};
  }

  bool extended = false;
  std::size_t slots = release_1_clients;  // A throttle word names a connection modulo this.
  std::size_t memberships_per_node = 0;
  std::size_t departures_per_record = 0;
};

}  // namespace rondo::engine
