#pragma once

// What a node has of one ring: its members, the messages that are not yet freed, and how far it has
// delivered. It outlives the ring's token, because Recovery needs it to settle how that ring ended.

#include "srp/store.hpp"

namespace rondo::srp {

struct History {
  explicit History(const Limits& limits) : store(limits) {}

  void start(const RingId& ring, const NodeSet& nodes, Features agreed = {}) {
    id = ring;
    members = nodes;
    features = agreed;
    store.clear();
    delivered = store.aru();
    obligations = 0;
  }

  // The bit that stands for `node` in `obligations`; zero for a stranger.
  std::uint64_t bit(NodeId node) const {
    return members.contains(node) ? std::uint64_t{1} << members.index_of(node) : 0;
  }

  RingId id;
  NodeSet members;
  Features features;
  Store store;
  MessageSeq delivered;
  std::uint64_t obligations = 0;
};

}  // namespace rondo::srp
