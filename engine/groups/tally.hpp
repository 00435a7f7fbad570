#pragma once

// Counts the votes of one ring. Quorum is more than half of the expected votes. Where the members'
// settings differ, as during a reload, the stricter one holds.

#include <span>

#include "engine/groups/vote.hpp"

namespace rondo::engine {

struct Voter {
  srp::NodeId id = srp::NodeId::nobody;
  std::uint32_t since = 0;  // The number of the ring from which on it has been with this node.
  Vote vote;
};

struct Tally {
  std::uint64_t expected = 0;
  std::uint64_t present = 0;  // With the device's, if it has cast them.
  std::uint64_t needed = 0;
  bool two_node = false;
  bool all_seen = false;
  bool waits_for_all = false;
  bool awaits_device = false;
  bool quorate = false;

  bool operator==(const Tally&) const = default;
};

// `extended` is whether the ring has the feature votequorum.
Tally count_votes(std::span<const Voter> voters, bool extended);

// Whether those of the voters that `remain` still have the quorum that `tally` gave them all. A
// device has voted for the whole ring, and so does not count for a part of it.
bool keeps_quorum(std::span<const Voter> voters, bool extended, const Tally& tally,
                  const srp::NodeSet& remain);

}  // namespace rondo::engine
