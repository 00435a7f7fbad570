#pragma once

// The systematic mode. Three nodes with a few messages in flight go through one change of ring.
// Each packet of that change is a place where a fault can happen, and every way of placing up to a
// given number of faults is tried.

#include <string>
#include <vector>

namespace rondo::sim {

enum class RingChange : std::uint8_t {
  join,
  leave,
  token_loss,
  leave_a_gap,  // The node that leaves takes the only copy of a message with it.
};

struct PlacedFault {
  std::size_t packet = 0;  // Counted from the start of the change.
  bool crash = false;      // Its sender dies without sending it. Otherwise it is lost.
};

struct Explored {
  std::size_t packets = 0;  // How many places this run had.
  std::string failure;      // Empty if it passed.
};

// `faults` are in the order of their packets.
Explored explore_one(RingChange change, const std::vector<PlacedFault>& faults, bool trace);

}  // namespace rondo::sim
