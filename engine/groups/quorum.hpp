#pragma once

#include <cstdint>

namespace rondo::engine {

// This node's own. Nodes tell each other theirs, so the flag is the same on all.
struct QuorumSettings {
  std::uint32_t votes = 1;
  std::uint32_t expected_votes = 0;  // Of the whole cluster. Zero: any ring has quorum.
  bool two_node = false;
  bool wait_for_all = false;  // The config reader turns it on with two_node, unless told not to.

  bool operator==(const QuorumSettings&) const = default;
};

}  // namespace rondo::engine
