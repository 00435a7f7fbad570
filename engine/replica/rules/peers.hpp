#pragma once

// The replicas in the view, this one too, and the last that was heard from each.

#include "engine/replica/rules/context.hpp"

namespace rondo::replica {

struct Peer {
  Node node = 0;
  Instant heard;
  Progress progress;
};

class Peers {
 public:
  explicit Peers(const Context& context) : context_(context) {}

  void on_view(const View& view);
  void on_progress(Node node, const Progress& progress);
  // The view is lost with the daemon.
  void clear() { peers_.clear(); }

  std::span<const Peer> all() const { return peers_; }
  std::vector<Node> nodes() const;
  bool present(Node node) const { return std::ranges::count(peers_, node, &Peer::node) > 0; }
  // Null if it is absent, or has been silent for long.
  const Progress* live(Node node) const;
  // Whether that holds for any live replica but this one.
  bool any_other(const auto& holds) const {
    return std::ranges::any_of(peers_, [&](const Peer& peer) {
      return peer.node != context_.node && is_live(peer) && holds(peer);
    });
  }

  bool ready(Node node) const;
  // No ready replica has a lower id, so this one does what only one of them need do.
  bool first_in_line() const;
  // Whether this replica answers the clients of that node.
  bool serves(Node node) const {
    return node == context_.node || (!ready(node) && first_in_line());
  }

 private:
  bool is_live(const Peer& peer) const {
    return context_.now - peer.heard < context_.tuning.silence;
  }

  const Context& context_;
  std::vector<Peer> peers_;  // By node.
};

}  // namespace rondo::replica
