#pragma once

// What a node brings to the count of votes: its settings, and their form on the wire.

#include <array>
#include <cstdint>

#include "srp/bytes.hpp"
#include "srp/node_set.hpp"
#include "srp/time.hpp"

namespace rondo::engine {

inline constexpr std::uint32_t node_votes_max = 65535;
inline constexpr std::uint32_t expected_votes_max = node_votes_max * srp::max_nodes;

// Which node of a ring with quorum decides its next even split.
struct TieBreaker {
  enum class Rule : std::uint8_t { none, lowest, highest, listed };

  srp::NodeId choose(const srp::NodeSet& ring) const {
    if (rule == Rule::none || ring.empty()) return srp::NodeId::nobody;
    if (rule != Rule::listed) return ring[rule == Rule::lowest ? 0 : ring.size() - 1];
    const auto* first = std::ranges::find_first_of(list, ring);
    return first != list.end() ? *first : srp::NodeId::nobody;
  }
  bool operator==(const TieBreaker&) const = default;

  Rule rule = Rule::none;
  std::array<srp::NodeId, srp::max_nodes> list{};  // In order of preference, then `nobody`.
};

struct QuorumTimers {
  Duration last_man_standing = 10s;
  Duration device = 10s;       // A device's vote lapses this long after its last poll.
  Duration device_sync = 30s;  // A new ring waits this long for the first.

  bool operator==(const QuorumTimers&) const = default;
};

struct QuorumSettings {
  std::uint32_t votes = 1;
  std::uint32_t expected_votes = 0;  // Of the whole cluster. Zero: any ring has quorum.
  bool two_node = false;
  bool wait_for_all = false;  // The config reader turns it on with two_node, unless told not to.
  bool last_man_standing = false;
  bool allow_downscale = false;
  bool track_expected = false;
  bool expected_is_floor = false;  // It is not the sum of a nodelist, so more nodes may be running.
  std::uint32_t device_votes = 0;
  TieBreaker tie_breaker;
  QuorumTimers timers;

  bool operator==(const QuorumSettings&) const = default;
};

// A quorum device, as one node knows it. From `awaited` on it is alive.
enum class DeviceVote : std::uint8_t { unregistered, silent, awaited, withheld, cast };

struct DeviceState {
  DeviceVote vote = DeviceVote::unregistered;
  std::uint8_t master_wins = 0;

  bool alive() const { return vote >= DeviceVote::awaited; }
  bool operator==(const DeviceState&) const = default;
};

struct Vote {
  // All that is sent in a ring without the feature votequorum.
  static constexpr std::size_t least_size = 12;

  std::uint32_t votes = 0;
  std::uint32_t expected = 0;
  std::uint8_t two_node = 0;
  std::uint8_t wait_for_all = 0;
  // Under these settings the node has been in a ring with all votes, or with a node that had.
  std::uint8_t all_seen = 0;
  std::uint8_t reserved = 0;

  std::uint32_t ring_number = 0;  // The least that the node accepts for this ring.
  std::uint32_t revision = 0;     // Of its settings.
  std::uint32_t configured = 0;   // What `expected` is by those.
  std::uint32_t device_votes = 0;
  srp::NodeId tie_breaker{};       // Of its last ring with quorum, if it is sure of that.
  srp::NodeId next_tie_breaker{};  // Of this ring.
  DeviceState device;
  std::uint8_t last_man_standing = 0;
  std::uint8_t adjusted = 0;  // A ring has changed `expected`.
  std::uint8_t quorate = 0;   // It had quorum as this ring began.
  std::uint8_t leaving = 0;
  std::uint8_t expected_is_floor = 0;
  std::uint8_t unused = 0;
};
static_assert(sizeof(Vote) == 44 && Plain<Vote>);

}  // namespace rondo::engine
