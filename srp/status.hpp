#pragma once

// What SRP says of itself: its state, each change of state with its cause, and its counters. The
// flight recorder stores the numbers of both enumerations, so new values go at the end.

#include <cstdint>

#include "srp/features.hpp"
#include "srp/node_set.hpp"
#include "srp/time.hpp"

namespace rondo::srp {

enum class State : std::uint8_t { operational, gather, commit, recovery };

enum class Cause : std::uint8_t {
  progress,  // The protocol's next step.
  token_lost,
  join_received,
  node_found,
  node_silent,
  node_left,
  node_restarted,
  node_accused,      // Another candidate has failed it.
  node_unreachable,  // Alive, but it and some member do not hear each other.
  consensus_timeout,
  failed_to_receive,
  failed_to_send,
  node_unreliable,  // It kept stalling the ring, and most members had a bad link to it.
};

struct Transition {
  State from;
  State to;
  Cause cause;
  NodeId node;  // Whom the cause concerns, if anyone.
  RingId ring;  // Being formed in Commit and Recovery; else the installed one.
};

struct Counters {
  std::uint64_t tokens = 0;
  std::uint64_t token_resends = 0;
  std::uint64_t sent = 0;
  std::uint64_t delivered = 0;
  std::uint64_t retransmits = 0;
  std::uint64_t requests = 0;
  std::uint64_t duplicates = 0;
  std::uint64_t malformed = 0;
  std::uint64_t configurations = 0;
  std::uint64_t stalls = 0;  // Times this process was not run for half of `token`.
};

struct Status {
  State state = State::operational;
  RingId ring;
  NodeSet members;
  Features features;
  Duration rotation{};
  Duration reorder_allowance{};
  Counters counters;
  NodeSet quarantined;  // Kept out by this node, because they were at fault.
};

}  // namespace rondo::srp
