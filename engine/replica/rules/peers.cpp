#include "engine/replica/rules/peers.hpp"

namespace rondo::replica {

// A view starts an election, after which every replica reports anew.
void Peers::on_view(const View& view) {
  std::vector<Peer> next;
  for (const Member& member : view.members) {
    if (!next.empty() && next.back().node == member.node) continue;
    const auto known = std::ranges::find(peers_, member.node, &Peer::node);
    const bool arrived = std::ranges::any_of(
        view.joined, [&](const Change& change) { return change.member.node == member.node; });
    next.push_back(known == peers_.end() || arrived ? Peer{member.node, context_.now} : *known);
  }
  peers_ = std::move(next);
}

void Peers::on_progress(Node node, const Progress& progress) {
  const auto peer = std::ranges::find(peers_, node, &Peer::node);
  if (peer != peers_.end()) *peer = {node, context_.now, progress};
}

std::vector<Node> Peers::nodes() const {
  std::vector<Node> nodes(peers_.size());
  std::ranges::transform(peers_, nodes.begin(), &Peer::node);
  return nodes;
}

const Progress* Peers::live(Node node) const {
  const auto peer = std::ranges::find(peers_, node, &Peer::node);
  return peer != peers_.end() && is_live(*peer) ? &peer->progress : nullptr;
}

bool Peers::ready(Node node) const {
  const Progress* progress = live(node);
  return progress != nullptr && progress->state == ReplicaState::ready;
}

bool Peers::first_in_line() const {
  return !any_other([this](const Peer& peer) {
    return peer.node < context_.node && peer.progress.state == ReplicaState::ready;
  });
}

}  // namespace rondo::replica
