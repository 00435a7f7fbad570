#pragma once

// One node of the Redundant Ring Protocol, which lets one ring run over several networks. It keeps
// the health of each network towards each peer, chooses the networks for each packet, and says when
// a token that has arrived may go up to SRP.
//
// The paper's active style waits for the token's copy on every network, so the slowest one sets the
// pace of each hop. Here the first copy goes up at once, unless messages are missing that a nearby
// network may still bring. The paper's wait has two purposes. It spares requests for late messages,
// but a token that goes up early only finds a gap, which SRP handles like any other. And it keeps a
// slow network from falling ever further behind, which the budgets of router.hpp do here.

#include "rrp/peer.hpp"
#include "rrp/router.hpp"

namespace rondo::rrp {

// No call may re-enter the Redundancy.
template <class P>
concept Port = requires(P& port, std::size_t peer, std::size_t network, NetworkSet networks,
                        const Probe& probe, Reason reason) {
  port.send_probe(peer, networks, probe);
  port.path_changed(peer, network, reason);
  port.network_changed(network, reason);
  port.pace_changed(peer, network, true);
  port.beacons_missing(peer);
};

class Redundancy {
 public:
  Redundancy(const Settings& settings, Duration token, srp::Incarnation incarnation,
             const srp::Capabilities& capabilities = {});

  // Peers need not have the same style or networks, so these too can change one node at a time.
  void reconfigure(const Settings& settings, Duration token);
  // The largest packet that this node takes.
  void set_packet_max(std::size_t size) {
    local_.packet_max = size;
    touch({});
  }
  // Gives the largest that every live peer takes as well, and tells them that we send no more.
  std::size_t choose_packet_size(Instant now);
  bool members_send_at_most(std::size_t size) const;

  void set_addressed(std::size_t peer, NetworkSet networks);
  void forget(std::size_t peer);
  void set_members(PeerSet members);
  void set_link(std::size_t network, bool up);
  void set_enabled(std::size_t network, bool enabled, Instant now);

  bool agrees_with(std::size_t sender, const Probe& probe, Instant now) const;
  Probed on_probe(std::size_t peer, std::size_t network, srp::Incarnation from, const Probe& probe,
                  Instant now);
  void on_packet(std::size_t peer, std::size_t network, Traffic traffic, Instant now) {
    // Another ring's multicast is spread evenly for its members, not for us.
    const bool foreign = traffic == Traffic::message && !members_.contains(peer);
    peers_[peer].on_packet(network, foreign ? Traffic::other : traffic, now);
  }

  Route route_message(Bytes packet, srp::Replication replication) {
    return router_.message(packet, replication, now_);
  }
  bool replicate(srp::Burst burst) { return router_.replicate(burst); }
  PeerSet reach(std::size_t network) const { return router_.reach(network); }
  const Router& router() const { return router_; }
  NetworkSet route_relay(std::size_t peer, Bytes packet) {
    return router_.relay(peer, routable_[peer], packet, now_);
  }
  NetworkSet route_token(std::size_t peer, Bytes packet, srp::Replication replication) {
    return router_.token(peer, routable_[peer], packet, replication);
  }
  // Membership packets take every network, since they must find nodes that none is known to reach.
  NetworkSet route_announcement() const { return local_.settings.in_use(); }

  void on_new_token(std::size_t peer, std::size_t network, Instant now);
  void on_token_copy(std::size_t network) { token_.copies.set(network); }
  void on_skew(std::size_t peer, std::size_t network, Duration skew) {
    peers_[peer].on_skew(network, skew);
  }
  // Some messages may take other networks than the token does.
  bool spreads_messages() const {
    return router_.copies() < local_.settings.in_use().size() || copies_differ_;
  }
  // When the token may go up. It waits only for messages that it may have overtaken, unless strict.
  Instant token_due(bool awaits_messages) const;
  void on_token_passed();

  // Gives the peers that it looked at, whose missed() may have changed.
  template <Port P>
  PeerSet poll(P& port, Duration rotation, Instant now);
  Instant next_deadline() const { return deadline_; }

  const Local& local() const { return local_; }
  const Peer& peer(std::size_t index) const { return peers_[index]; }
  PeerSet peers() const { return known_; }
  PeerSet members() const { return members_; }
  Reason network_reason(std::size_t network) const { return network_reasons_[network]; }

 private:
  struct WaitingToken {
    Instant since = long_ago;
    std::size_t peer = 0;
    NetworkSet copies;
  };

  Duration period() const;
  void apply_admin_state(std::size_t network, AdminState state, Instant now);
  void tick_budgets(Duration rotation, Instant now);
  void update_routes();
  Reason current_reason(std::size_t network) const;
  std::size_t copies_from(std::size_t peer) const;
  NetworkSet awaited_copies() const;
  void touch(PeerSet peers);

  Local local_;
  Router router_;
  std::array<Peer, max_peers> peers_{};
  PeerSet known_;
  PeerSet members_;
  PeerSet touched_;  // Something has happened to these since the last poll.
  Instant now_;
  Instant deadline_ = never;
  Instant budgets_due_ = long_ago;

  std::array<NetworkSet, max_peers> routable_{};
  std::array<Reason, max_networks> network_reasons_{};
  Duration skew_{};
  bool copies_differ_ = false;  // Some member has another style.
  WaitingToken token_;
};

template <Port P>
PeerSet Redundancy::poll(P& port, Duration rotation, Instant now) {
  now_ = now;
  if (now < deadline_) return {};
  const Duration every = period();
  if (now >= budgets_due_) tick_budgets(rotation, now);
  deadline_ = budgets_due_;
  for (const std::size_t index : known_) {
    Peer& peer = peers_[index];
    if (touched_.contains(index) || now >= peer.deadline()) {
      if (auto probe = peer.poll(local_, every, now)) {
        probe->sent = router_.sent_to(index);
        port.send_probe(index, peer.probe_networks(local_), *probe);
      }
      for (const std::size_t network : peer.update_status(local_, now)) {
        port.path_changed(index, network, peer.reason(network));
      }
      touched_.set(index);
      for (const std::size_t network : (peer.take_pace_changes() & local_.settings.in_use())) {
        port.pace_changed(index, network, peer.status(network).slow);
      }
      if (peer.take_beacons_missing()) port.beacons_missing(index);
      routable_[index] = peer.routable(local_);
    }
    deadline_ = std::min(deadline_, peer.deadline());
  }
  const PeerSet looked_at = std::exchange(touched_, {}) & known_;
  update_routes();

  for (const std::size_t network : local_.settings.in_use()) {
    const Reason reason = current_reason(network);
    if (reason == network_reasons_[network]) continue;
    network_reasons_[network] = reason;
    port.network_changed(network, reason);
  }
  return looked_at;
}

}  // namespace rondo::rrp
