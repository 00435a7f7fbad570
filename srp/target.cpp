#include "srp/target.hpp"

#include <algorithm>

namespace rondo::srp {
namespace {

// Above any number of links. Release 1 never adds it, and compares ranks in the same way.
constexpr std::size_t majority_rank = 64;

struct Rank {
  std::uint8_t value;
  NodeId id;

  static Rank of(const Linked& node) { return {node.state->rank, node.id}; }
  bool beats(const Rank& other) const {
    return value != other.value ? value > other.value : id < other.id;
  }
};

class Clique {
 public:
  Clique(NodeId self, const NodeSet& heard) : nodes_{self}, heard_by_all_(heard) {}

  void add_if_linked(const Linked& node) {
    if (!heard_by_all_.contains(node.id) || !node.state->hears.includes(nodes_)) return;
    nodes_.insert(node.id);
    heard_by_all_ = heard_by_all_ & node.state->hears;
  }

  const NodeSet& nodes() const { return nodes_; }

 private:
  NodeSet nodes_;
  NodeSet heard_by_all_;
};

// Those with most links come first. A link counts only if both ends announce it, since the last
// word of a node that has just failed is that it hears everyone. Of two that have lost each other,
// the one that we too hear badly is the one at fault.
void sort_by_links(std::span<Linked> candidates) {
  for (Linked& node : candidates) {
    node.links = std::ranges::count_if(candidates, [&](const Linked& other) {
      return node.state->hears.contains(other.id) && other.state->hears.contains(node.id);
    });
  }
  std::ranges::sort(candidates, [](const Linked& a, const Linked& b) {
    if (a.links != b.links) return a.links > b.links;
    return a.suspect != b.suspect ? b.suspect : Rank::of(a).beats(Rank::of(b));
  });
}

NodeSet choose_as_leader(NodeId self, const NodeSet& heard, std::span<Linked> candidates) {
  Clique all{self, heard};
  for (const Linked& node : candidates) all.add_if_linked(node);
  if (all.nodes().size() > candidates.size()) return all.nodes();

  sort_by_links(candidates);
  Clique kept{self, heard};
  for (const Linked& node : candidates) {
    if (node.member) kept.add_if_linked(node);
  }
  const bool majority = 2 * kept.nodes().size() > heard.size() + 1;
  for (const Linked& node : candidates) kept.add_if_linked(node);
  if (majority) return kept.nodes();

  Clique afresh{self, heard};
  for (const Linked& node : candidates) afresh.add_if_linked(node);
  return afresh.nodes().size() > kept.nodes().size() ? afresh.nodes() : kept.nodes();
}

// An outsider's rank may be that of a ring which it has yet to learn that it has lost.
bool would_split_ring(const Linked& leader, std::span<const Linked> linked) {
  return !leader.member && std::ranges::any_of(linked, [&](const Linked& node) {
    return node.member &&
           !(leader.state->target.contains(node.id) && node.state->hears.contains(leader.id));
  });
}

}  // namespace

void choose_target(NodeId self, const NodeSet& ring, std::span<const Linked> linked,
                   LinkState& own) {
  const auto in_ring =
      static_cast<std::size_t>(std::ranges::count(linked, true, &Linked::member)) + 1;
  const bool majority = 2 * in_ring > std::max(own.hears.size() + 1, ring.size());
  own.rank = static_cast<std::uint8_t>(linked.size() + (majority ? majority_rank : 0));

  const Rank mine{own.rank, self};
  Rank leader = mine;
  bool leader_keeps_most = false;
  std::array<Linked, max_nodes> free{};
  std::size_t free_count = 0;
  for (const Linked& node : linked) {
    const LinkState& theirs = *node.state;
    const bool wants_us = theirs.leader == node.id && theirs.target.contains(self);
    // A node that hears nothing any more still claims all its links, and may want just a few.
    const bool keeps_most = majority && wants_us && 2 * (theirs.target & ring).size() > ring.size();
    const bool better = keeps_most == leader_keeps_most ? Rank::of(node).beats(leader)
                                                        : keeps_most && Rank::of(node).beats(mine);
    if (wants_us && better && !(majority && would_split_ring(node, linked))) {
      leader = Rank::of(node);
      leader_keeps_most = keeps_most;
      own.target = theirs.target;
    }
    // One that still wants us follows a leader that is gone, or that has yet to choose again.
    const bool taken = !theirs.target.contains(self) && theirs.leader != self &&
                       Rank{theirs.leader_rank, theirs.leader}.beats(mine);
    if (mine.beats(Rank::of(node)) && !taken) free[free_count++] = node;
  }
  own.leader = leader.id;
  own.leader_rank = leader.value;
  if (leader.id != self) return;

  own.target = choose_as_leader(self, own.hears, std::span{free}.first(free_count));
}

}  // namespace rondo::srp
