#pragma once

#include <utility>

#include "engine/node/address_book.hpp"
#include "engine/seal/envelope.hpp"
#include "srp/port.hpp"

namespace rondo::engine {

// What a node needs of the world. No call may re-enter the node.
template <class H>
concept Host = requires(H& host, std::size_t ring, std::span<const drivers::Endpoint> destinations,
                        Bytes datagram, srp::RingSeq ceiling, const Event& event) {
  host.transmit(ring, destinations, datagram);
  // Store `ceiling` durably, then tell the node through reserved().
  host.reserve(ceiling);
  host.note(event);
};

// The port of both SRP and RRP. A packet is wrapped once, whatever rings it then takes.
template <class H>
class Egress {
 public:
  Egress(const NodeSettings& settings, Envelope& envelope, const AddressBook& book,
         rrp::Redundancy& rrp, H& host)
      : multicast_(settings.multicast), envelope_(envelope), book_(book), rrp_(rrp), host_(host) {}

  void set_members(const srp::NodeSet& members) {
    members_ = members;
    find_members();
  }

  // Again whenever slots may have changed hands.
  void find_members() {
    rrp::PeerSet slots;
    for (const srp::NodeId id : members_) {
      if (const auto slot = book_.find(id)) slots.set(*slot);
    }
    rrp_.set_members(slots);
  }

  void multicast(Bytes packet, srp::Replication replication) {
    if (rrp_.members().empty()) return;
    const Bytes datagram = envelope_.wrap(packet);
    const rrp::Route route = rrp_.route_message(replication == srp::Replication::every_network);
    for (const std::size_t ring : route.whole) send_to_all(ring, rrp_.reach(ring), datagram);
    for (std::size_t ring = 0; ring < rrp::max_rings; ++ring) {
      if (!route.singly[ring].empty()) send_to_each(ring, route.singly[ring], datagram);
    }
  }

  void forward(srp::NodeId next, Bytes packet, srp::Replication replication) {
    const auto slot = book_.find(next);
    if (!slot) return;  // A reload has removed it; the ring will soon do so too.
    send_to_one(*slot, rrp_.route_token(*slot, replication == srp::Replication::every_network),
                packet);
  }

  void announce(Bytes packet) {
    const Bytes datagram = envelope_.wrap(packet);
    for (const std::size_t ring : rrp_.route_announcement()) {
      send_to_all(ring, rrp_.peers(), datagram);
    }
  }

  void send_probe(std::size_t slot, rrp::RingSet rings, const rrp::Probe& probe) {
    encode(probe, envelope_.body_space());
    send_to_one(slot, rings, envelope_.body_space());
  }

  void reserve(srp::RingSeq ceiling) { host_.reserve(ceiling); }
  void note(const srp::Transition& transition) { host_.note(Event{transition}); }
  void path_changed(std::size_t slot, std::size_t ring, rrp::Reason reason) {
    host_.note(Event{PathChanged{book_.id(slot), static_cast<std::uint8_t>(ring), reason,
                                 static_cast<std::uint32_t>(envelope_.datagram_max())}});
  }
  void ring_changed(std::size_t ring, rrp::Reason reason) {
    host_.note(Event{RingChanged{static_cast<std::uint8_t>(ring), reason}});
  }

 private:
  void send_to_one(std::size_t slot, rrp::RingSet rings, Bytes packet) {
    const Bytes datagram = envelope_.wrap(packet);
    for (const std::size_t ring : rings) {
      host_.transmit(ring, std::span{&book_.address(slot, ring), 1}, datagram);
    }
  }

  void send_to_all(std::size_t ring, rrp::PeerSet peers, Bytes datagram) {
    if (!multicast_[ring]) return send_to_each(ring, peers, datagram);
    host_.transmit(ring, std::span{&std::as_const(*multicast_[ring]), 1}, datagram);
  }

  void send_to_each(std::size_t ring, rrp::PeerSet peers, Bytes datagram) {
    std::size_t count = 0;
    for (const std::size_t slot : peers) {
      if (book_.addressed(slot, ring)) destinations_[count++] = book_.address(slot, ring);
    }
    if (count > 0)
      host_.transmit(ring, std::span{std::as_const(destinations_)}.first(count), datagram);
  }

  std::array<std::optional<drivers::Endpoint>, rrp::max_rings> multicast_;
  Envelope& envelope_;
  const AddressBook& book_;
  rrp::Redundancy& rrp_;
  H& host_;
  srp::NodeSet members_;
  std::array<drivers::Endpoint, rrp::max_peers> destinations_{};
};

}  // namespace rondo::engine
