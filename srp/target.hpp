#pragma once

// Chooses the nodes that this one should be in a ring with, from the link states that they
// announce.
//
// Nodes rank by the number in their link state, then by lower id. A node follows the best-ranked
// leader that wants it. Failing that it leads, and wants a fully linked set of the nodes that no
// better leader has. That set is the target. The best node's choice depends on nobody else's, the
// next one's only on that, and so on, so a network that holds still gives targets that hold still.
//
// A node that is linked with most of its ring, and hears few others, outranks every node that is
// not. Such a ring is never broken up for a larger one, so an outsider cannot take a member's
// place. That rank changes only with the links and with an install, and an install only makes it
// firmer.

#include <span>

#include "srp/wire.hpp"

namespace rondo::srp {

// A node that hears this one, and is heard by it.
struct Linked {
  NodeId id = NodeId::nobody;
  const LinkState* state = nullptr;
  bool member = false;   // Of this node's ring.
  bool suspect = false;  // Our link to it is much worse than our others.
  long links = 0;        // Scratch for choose_target().
};

// Fills in the rank, the leader and the target of `own`.
void choose_target(NodeId self, const NodeSet& ring, std::span<const Linked> linked,
                   LinkState& own);

}  // namespace rondo::srp
