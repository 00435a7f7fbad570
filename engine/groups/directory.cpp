#include "engine/groups/directory.hpp"

namespace rondo::engine {

Directory::Directory(srp::NodeId self, const GroupLimits& limits, std::pmr::memory_resource* memory)
    : self_(self), limits_(limits) {
  nodes_.reserve(limits.nodes);
  while (nodes_.size() < limits.nodes) nodes_.emplace_back(memory);
  nodes_[0].id = self;
  nodes_[0].known = true;
}

void Directory::begin_exchange(const srp::Configuration& configuration) {
  RONDO_ASSERT(configuration.members.contains(self_) && !configuration.left.contains(self_));
  RONDO_ASSERT(configuration.members.size() <= nodes_.size());
  ring_ = configuration.members;
  for (NodeEntry& node : nodes_) {
    node.known = node.known && ring_.contains(node.id) && !configuration.left.contains(node.id);
    if (!node.known) {
      node.id = srp::NodeId::nobody;
      node.roster.clear();
    }
    node.stream.reset();
    node.reported = false;
  }
  for (std::size_t index = 0; index < ring_.size(); ++index) {
    const auto with_id = [&](srp::NodeId id) {
      return std::find_if(nodes_.begin(), nodes_.end(),
                          [&](const NodeEntry& node) { return node.id == id; });
    };
    auto entry = with_id(ring_[index]);
    if (entry == nodes_.end()) entry = with_id(srp::NodeId::nobody);
    entry->id = ring_[index];
    if (&*entry != &nodes_[index]) std::swap(*entry, nodes_[index]);
  }
  self_index_ = ring_.index_of(self_);
  ring_limits_ = RingLimits::of(configuration.features, limits_);
  exchanging_ = true;
}

bool Directory::all_reported() const { return std::ranges::all_of(nodes(), &NodeEntry::reported); }

void Directory::close_exchange() {
  for (NodeEntry& node : nodes()) node.known = true;
  exchanging_ = false;
}

NodeEntry* Directory::find(srp::NodeId id) {
  const std::size_t index = ring_.index_of(id);
  return index < ring_.size() ? &nodes_[index] : nullptr;
}

srp::NodeSet Directory::known() const {
  return ring_.where([&](srp::NodeId id) { return nodes_[ring_.index_of(id)].known; });
}

bool Directory::admits(const NodeEntry& node, Member joiner) const {
  constexpr std::size_t most = max_groups_per_session;
  return has_room(node) && (ring_limits_.extended || node.roster.count_of(joiner, most) < most);
}

}  // namespace rondo::engine
