#pragma once

#include "engine/node/egress.hpp"
#include "engine/node/ingress.hpp"
#include "engine/node/linger.hpp"
#include "srp/ring.hpp"

namespace rondo::engine {

using srp::RingSeqLease;

// Datagrams in, ordered messages out: the envelope, RRP and SRP joined. Pure, and it allocates only
// when constructed.
template <class H, srp::Application A>
class Node {
 public:
  Node(const NodeSettings& settings, const RingSeqLease& lease, Envelope& envelope, H& host,
       A& application, Instant now);

  // `verified` is as for Envelope::open().
  void receive(std::size_t network, const drivers::Endpoint& source, Bytes datagram, Instant now,
               bool verified = false);

  // Handles the token and the timers. Call it after each batch of receive(), whenever the
  // application has something new to send, and at next_deadline(). The first call installs the
  // singleton ring.
  void poll(Instant now);
  Instant next_deadline() const;

  // True if the host should stop reading for now, and call poll(). A token would otherwise wait on
  // every hop while its copies, and the messages that follow it, are read.
  bool hurry(Instant now);
  // The host has read all that it would have without hurry().
  void caught_up() { hurried_polls_ = 0; }

  // The token is being held, so nothing will happen until someone sends.
  bool idle() const { return srp_.idle(); }

  void reserved(srp::RingSeq ceiling) { srp_.reserved(ceiling); }
  void set_link(std::size_t network, bool up) { rrp_.set_link(network, up); }
  // For the whole cluster. Enabling also clears the network's faults.
  void set_enabled(std::size_t network, bool enabled, Instant now) {
    RONDO_ASSERT(network < rrp::max_networks);
    rrp_.set_enabled(network, enabled, now);
  }
  // Takes all but the capabilities and the store.
  void reconfigure(const NodeSettings& settings, Instant now);

  // Every member has all that this node has sent.
  bool drained() const { return srp_.drained(); }
  // Tells the others that we are going, which spares them a timeout. Nothing may follow it.
  void leave() { srp_.leave(); }

  srp::Status ring_status() const { return srp_.status(); }
  void snapshot(NodeStatus& status) const;

 private:
  // One to deliver what came with the token, and one to send the answer.
  static constexpr int hurried_polls_max = 2;

  void on_drop(const Dropped& dropped, Instant now);
  void pass_to_srp(const Admitted& admitted, std::size_t network, Instant now);
  void set_packet_max(const NodeSettings& settings);
  void follow_packet_size(Instant now);
  const rrp::Settings& networks() const { return rrp_.local().settings; }

  H& host_;
  const Envelope& envelope_;
  rrp::Redundancy rrp_;
  AddressBook book_;
  Ingress ingress_;
  Egress<H> egress_;
  srp::Ring<Egress<H>, A> srp_;

  Linger linger_;
  Instant token_due_ = never;
  int hurried_polls_ = 0;
  std::array<std::uint64_t, drop_kinds> drops_{};
  std::array<Instant, drop_kinds> next_drop_event_{};
};

template <class H, srp::Application A>
Node<H, A>::Node(const NodeSettings& settings, const RingSeqLease& lease, Envelope& envelope,
                 H& host, A& application, Instant now)
    : host_(host),
      envelope_(envelope),
      rrp_(settings.rrp, settings.srp.token, envelope.identity().incarnation,
           settings.capabilities),
      book_(settings, rrp_),
      ingress_(envelope, book_, rrp_),
      egress_(settings, envelope, book_, rrp_, host),
      srp_(envelope.identity().node, envelope.identity().incarnation,
           settings.capabilities.features, settings.srp,
           {envelope.body_max(), settings.store_capacity, settings.first_seq}, lease, egress_,
           application, now) {
  static_assert(Host<H>);  // Not sooner, so that a host can hold its node as a member.
  next_drop_event_.fill(now);
  set_packet_max(settings);
}

template <class H, srp::Application A>
void Node<H, A>::receive(std::size_t network, const drivers::Endpoint& source, Bytes datagram,
                         Instant now, bool verified) {
  if (!networks().in_use().contains(network)) return;
  const Ingress::Result result = ingress_.take(network, source, datagram, verified, now);
  if (std::holds_alternative<Duplicate>(result)) return srp_.count_duplicate();
  if (const auto* dropped = std::get_if<Dropped>(&result)) return on_drop(*dropped, now);
  const auto* admitted = std::get_if<Admitted>(&result);
  if (admitted == nullptr) return;
  const bool probe = admitted->packet.empty();
  if (!probe) pass_to_srp(*admitted, network, now);
  if (probe || srp::kind_of(admitted->packet) == srp::Kind::beacon) {
    const rrp::Peer& peer = rrp_.peer(admitted->slot);
    srp_.heard(admitted->sender, peer.in_contact_at(rrp_.local()), peer.token(rrp_.local()), now);
  }
}

template <class H, srp::Application A>
void Node<H, A>::pass_to_srp(const Admitted& admitted, std::size_t network, Instant now) {
  const bool delayed = rrp_.peer(admitted.slot).far(network);
  const srp::Arrival arrival = srp_.receive(admitted.sender, admitted.packet, delayed, now);
  if (arrival.kind == srp::Arrival::Kind::new_token) rrp_.on_new_token(admitted.slot, network, now);
  if (arrival.kind == srp::Arrival::Kind::token_copy) rrp_.on_token_copy(network);
  // A copy that was left unread shows how long that was, and nothing of its network.
  if (arrival.after_first && hurried_polls_ == 0)
    rrp_.on_skew(admitted.slot, network, *arrival.after_first);
}

// What is left unread must be of no use to this visit or to a timer. A probe makes a timer due, so
// its copies are all read at one time and their networks are compared fairly.
template <class H, srp::Application A>
bool Node<H, A>::hurry(Instant now) {
  const bool ready = hurried_polls_ < hurried_polls_max && srp_.token_waiting(now) &&
                     !srp_.awaits_messages() && !rrp_.spreads_messages() &&
                     rrp_.token_due(false) <= now && now < next_deadline();
  if (ready) ++hurried_polls_;
  return ready;
}

template <class H, srp::Application A>
void Node<H, A>::set_packet_max(const NodeSettings& settings) {
  rrp_.set_packet_max(std::min(settings.datagram_max, envelope_.datagram_max()) -
                      envelope_.overhead());
}

// Nodes may differ in their MTU, and each sends what the smallest takes. Recovery passes old
// messages on whole, so a node with a smaller MTU must not join while larger ones are about, or
// while a member still sends them. Hence our probes shrink last: it cannot hear them until then,
// and so admits us no sooner. Our own limit waits for no member, since our device may enforce it.
template <class H, srp::Application A>
void Node<H, A>::follow_packet_size(Instant now) {
  const std::size_t size = rrp_.choose_packet_size(now);
  srp_.set_packet_size(size);
  if (size < egress_.probe_size()) {
    const bool agreed = size == rrp_.local().packet_max || rrp_.members_send_at_most(size);
    if (!agreed || !srp_.fits(size)) return;
  }
  egress_.set_probe_size(size);
}

template <class H, srp::Application A>
void Node<H, A>::poll(Instant now) {
  if (now >= rrp_.next_deadline()) follow_packet_size(now);
  for (const std::size_t slot : rrp_.poll(egress_, srp_.rotation(), now)) {
    srp_.set_missed(book_.id(slot), rrp_.peer(slot).missed());
  }
  egress_.review_queues();
  srp_.poll(now);
  token_due_ = srp_.token_waiting(now) ? rrp_.token_due(srp_.awaits_messages()) : never;
  if (now < token_due_) return;
  rrp_.on_token_passed();
  token_due_ = linger_.due(srp_.delivered_since_visit(), srp_.has_backlog(), srp_.rotation(), now);
  if (now < token_due_) return;
  srp_.visit(now);
  token_due_ = srp_.token_waiting(now) ? now : never;  // A ring of one keeps its token.
}

template <class H, srp::Application A>
Instant Node<H, A>::next_deadline() const {
  return std::min({token_due_, rrp_.next_deadline(), srp_.next_deadline()});
}

template <class H, srp::Application A>
void Node<H, A>::reconfigure(const NodeSettings& settings, Instant now) {
  rrp_.reconfigure(settings.rrp, settings.srp.token);
  book_.reconfigure(settings);
  egress_.reconfigure(settings);
  set_packet_max(settings);
  srp_.reconfigure(settings.srp, now);
}

template <class H, srp::Application A>
void Node<H, A>::on_drop(const Dropped& dropped, Instant now) {
  const auto kind = static_cast<std::size_t>(dropped.why);
  ++drops_[kind];
  if (dropped.why == Drop::unproven || now < next_drop_event_[kind]) return;
  next_drop_event_[kind] = now + 1s;
  host_.note(Event{dropped});
}

template <class H, srp::Application A>
void Node<H, A>::snapshot(NodeStatus& status) const {
  status.srp = srp_.status();
  status.drops = drops_;
  status.in_use = networks().in_use();
  for (const std::size_t network : status.in_use)
    status.networks[network] = rrp_.network_reason(network);
  status.peer_count = 0;
  for (const std::size_t slot : rrp_.peers()) {
    if (book_.id(slot) == srp::NodeId::nobody) continue;
    PeerStatus& peer = status.peers[status.peer_count++];
    peer.id = book_.id(slot);
    peer.reachable = rrp_.peer(slot).reachable();
    const bool admitted = rrp_.peer(slot).incarnation() != srp::Incarnation::none;
    peer.capabilities = admitted ? std::optional{rrp_.peer(slot).capabilities()} : std::nullopt;
    for (const std::size_t network : status.in_use) {
      peer.paths[network] = rrp_.peer(slot).status(network);
      peer.addresses[network] = book_.address(slot, network);
    }
  }
}

}  // namespace rondo::engine
