#pragma once

#include "srp/store.hpp"

namespace rondo::srp {

// What a node has of one ring. It outlives the ring's token, until Recovery has settled it.
struct History {
  explicit History(const Limits& limits) : store(limits) {}

  void start(const RingId& ring, const NodeSet& nodes) {
    id = ring;
    members = nodes;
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
  Store store;
  MessageSeq delivered;
  std::uint64_t obligations = 0;
};

}  // namespace rondo::srp
