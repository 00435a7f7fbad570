#include "apps/corosync/cpg/translator.hpp"

#include <algorithm>
#include <utility>

namespace rondo::cpg {
namespace {

cpg_reason_t reason_for(Cause cause) {
  switch (cause) {
    case Cause::joined:
      return CPG_REASON_JOIN;
    case Cause::left:
      return CPG_REASON_LEAVE;
    case Cause::node_down:
      return CPG_REASON_NODEDOWN;
    case Cause::node_up:
      return CPG_REASON_NODEUP;
    default:
      return CPG_REASON_PROCDOWN;
  }
}

std::vector<cpg_address> addresses(std::span<const Change> changes) {
  std::vector<cpg_address> all;
  for (const auto& [member, cause] : changes) {
    all.push_back({member.node, member.pid, reason_for(cause)});
  }
  return all;
}

std::vector<cpg_address> addresses(std::span<const Member> members,
                                   std::span<const Change> except = {}) {
  std::vector<cpg_address> all;
  for (const Member member : members) {
    if (std::ranges::binary_search(except, member, {}, &Change::member)) continue;
    all.push_back({member.node, member.pid, CPG_REASON_UNDEFINED});
  }
  return all;
}

}  // namespace

// Departures and arrivals are separate callbacks, and a view with neither is none.
void Translator::take(const View& view) {
  const cpg_name group = to_cpg_name(view.group);
  if (!view.left.empty()) {
    changes_.emplace_back(
        Confchg{group, addresses(view.members, view.joined), addresses(view.left), {}});
  }
  if (!view.joined.empty()) {
    changes_.emplace_back(Confchg{group, addresses(view.members), {}, addresses(view.joined)});
    if (ring_ && std::exchange(initial_due_, false)) changes_.emplace_back(*ring_);
  }
}

void Translator::take(const Cluster& cluster) {
  const TotemConfchg ring{{cluster.ring.representative, cluster.short_seq},
                          {cluster.nodes.begin(), cluster.nodes.end()}};
  // The first says where the session starts, and one with the same id only that quorum changed.
  const bool first = !std::exchange(started_, true);
  if (cluster.transitional || (ring_ && ring_->ring.seq == ring.ring.seq)) return;
  ring_ = ring;
  if (!first) changes_.emplace_back(ring);
}

Translator::Change Translator::pop() {
  Change change = std::move(changes_.front());
  changes_.pop_front();
  return change;
}

}  // namespace rondo::cpg
