#pragma once

// What this node knows of each node of the ring, itself included: its clients' groups. It changes
// only with the ordered stream, so nodes that have delivered the same messages hold the same
// directory.
//
// Each new ring starts with an exchange, in which every node sends its memberships and then its
// vote. No client's message is sent until all the votes have been delivered.

#include <vector>

#include "engine/groups/client.hpp"
#include "engine/groups/roster.hpp"
#include "engine/groups/stream.hpp"
#include "srp/application.hpp"

namespace rondo::engine {

struct NodeEntry {
  explicit NodeEntry(std::pmr::memory_resource* memory) : roster(memory) {}

  srp::NodeId id = srp::NodeId::nobody;
  Reassembler stream;
  Roster roster;
  std::optional<std::uint32_t> bulk_sender;  // The connection that last sent a large record.
  // Its members are in our clients' views, and it has been with us ever since. Otherwise its roster
  // is only a list that is still arriving.
  bool known = false;
  bool reported = false;  // Its list and vote have come, on this ring.
};

class Directory {
 public:
  Directory(srp::NodeId self, const GroupLimits& limits, std::pmr::memory_resource* memory);

  // A regular configuration: forgets those who left and any unfinished exchange, and opens one.
  void begin_exchange(const srp::Configuration& configuration);
  // Until every node has reported, nothing but the exchange is sent.
  bool exchanging() const { return exchanging_; }
  bool all_reported() const;
  void close_exchange();

  std::span<NodeEntry> nodes() { return std::span{nodes_}.first(ring_.size()); }
  std::span<const NodeEntry> nodes() const { return std::span{nodes_}.first(ring_.size()); }
  NodeEntry* find(srp::NodeId id);
  const NodeEntry& self() const { return nodes_[self_index_]; }
  std::size_t self_index() const { return self_index_; }
  const srp::NodeSet& ring() const { return ring_; }
  srp::NodeSet known() const;

  const RingLimits& limits() const { return ring_limits_; }
  bool has_room(const NodeEntry& node) const {
    return node.roster.all().size() < ring_limits_.memberships_per_node;
  }
  bool admits(const NodeEntry& node, Member joiner) const;

 private:
  srp::NodeId self_;
  std::size_t self_index_ = 0;
  srp::NodeSet ring_;
  std::vector<NodeEntry> nodes_;  // Those of ring_ in its order, then the unused.
  bool exchanging_ = true;
  GroupLimits limits_;
  RingLimits ring_limits_;
};

}  // namespace rondo::engine
