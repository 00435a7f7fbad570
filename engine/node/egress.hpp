#pragma once

#include <utility>

#include "engine/node/address_book.hpp"
#include "engine/node/burst_wrapper.hpp"
#include "srp/port.hpp"

namespace rondo::engine {

// What a node needs of the world. No call may re-enter the node.
template <class H>
concept Host =
    requires(H& host, std::size_t network, std::span<const drivers::Endpoint> destinations,
             Bytes datagram, WrappedBurst datagrams, srp::RingSeq ceiling, const Event& event) {
      // Where to build the next datagram, which the host may then send without a copy.
      { host.send_buffer() } -> std::same_as<MutableBytes>;
      // True if it does so. Otherwise a datagram may as well be built anywhere.
      { host.shares_send_buffers() } -> std::same_as<bool>;
      host.transmit(network, destinations, datagram);
      host.transmit(network, destinations, datagrams);
      // A host may gather datagrams until this, or until the node's poll() has returned.
      host.flush();
      // Datagrams that can be transmitted now and not be dropped on this host.
      { host.room(network) } -> std::same_as<std::size_t>;
      // Store `ceiling` durably, then tell the node through reserved().
      host.reserve(ceiling);
      host.note(event);
    };

// The port of both SRP and RRP. A packet is wrapped once, whatever networks it then takes.
template <class H>
class Egress {
 public:
  Egress(const NodeSettings& settings, Envelope& envelope, const AddressBook& book,
         rrp::Redundancy& rrp, H& host)
      : multicast_(settings.multicast), envelope_(envelope), book_(book), rrp_(rrp), host_(host) {}

  void reconfigure(const NodeSettings& settings) {
    multicast_ = settings.multicast;
    find_members();
  }

  std::size_t probe_size() const { return probe_size_; }
  void set_probe_size(std::size_t size) { probe_size_ = size; }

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

  srp::Features announced_features(const srp::NodeSet& members) const {
    srp::Features common{~std::uint64_t{0}};
    for (const srp::NodeId id : members - srp::NodeSet{envelope_.identity().node}) {
      const auto slot = book_.find(id);
      common = common & (slot ? rrp_.peer(*slot).capabilities().features : srp::Features{});
    }
    return common;
  }

  void multicast(Bytes packet, srp::Replication replication) {
    if (rrp_.members().empty()) return;
    const Bytes datagram = wrap(packet);
    const rrp::Route route = rrp_.route_message(packet, replication);
    const bool ordinary = replication == srp::Replication::configured;
    for (const std::size_t network : ordinary ? less_crowded(route.whole) : route.whole)
      send_to_all(network, rrp_.reach(network), datagram);
    for (std::size_t network = 0; network < rrp::max_networks; ++network) {
      if (!route.singly[network].empty()) send_to_each(network, route.singly[network], datagram);
    }
  }

  void multicast(srp::Burst burst) {
    if (rrp_.members().empty()) return;
    if (host_.shares_send_buffers() || !rrp_.replicate(burst)) {
      for (const Bytes packet : burst) multicast(packet, srp::Replication::configured);
      return;
    }
    const WrappedBurst datagrams = burst_wrapper_.wrap(burst);
    for (const std::size_t network : less_crowded(rrp_.router().live()))
      send_to_all(network, rrp_.reach(network), datagrams);
  }

  void forward(srp::NodeId next, Bytes packet, srp::Replication replication) {
    const auto slot = book_.find(next);
    if (!slot) return;  // A reload has removed it; the ring will soon do so too.
    send_to_one(*slot, rrp_.route_token(*slot, packet, replication), wrap(packet));
  }

  void relay(srp::NodeId next, srp::Burst burst) {
    const auto slot = book_.find(next);
    if (!slot) return;
    for (const MutableBytes packet : burst) {
      const rrp::NetworkSet networks = less_crowded(rrp_.route_relay(*slot, packet));
      const Bytes datagram = wraps_in_place() ? envelope_.wrap_in_place(packet) : wrap(packet);
      send_to_one(*slot, networks, datagram);
    }
  }

  void flush() { host_.flush(); }

  bool fans_out() const {
    for (const std::size_t network : rrp_.router().unlimited()) {
      if (multicast_[network]) return false;
    }
    return true;
  }
  bool may_piggyback() const { return rrp_.router().uniform(); }

  // Of the network with the most, since a slow or stuck one must not set the pace. A
  // round of probes and the token must still fit.
  std::size_t room() const {
    if (rrp_.members().empty()) return SIZE_MAX;
    std::size_t most = 0;
    for (const std::size_t network : rrp_.router().unlimited())
      most = std::max(most, host_.room(network));
    return most - std::min(rrp_.peers().size() + 2, most);
  }

  // In the active style a slower network's queue would fill with spare copies before its budget was
  // cut, and then lose the probes. So it goes without them while it has half the room of the best.
  void review_queues() {
    crowded_ = {};
    const rrp::NetworkSet networks = rrp_.router().live();
    if (rrp_.local().settings.style != rrp::Style::active || networks.size() < 2) return;
    std::array<std::size_t, rrp::max_networks> room{};
    std::size_t most = 0;
    for (const std::size_t network : networks) {
      room[network] = host_.room(network);
      if (rrp_.reach(network) == rrp_.members()) most = std::max(most, room[network]);
    }
    for (const std::size_t network : networks) crowded_.set(network, room[network] < most / 2);
  }

  void announce(Bytes packet) {
    const Bytes datagram = wrap(packet);
    for (const std::size_t network : rrp_.route_announcement()) {
      send_to_all(network, rrp_.peers(), datagram);
    }
  }

  void send_probe(std::size_t slot, rrp::NetworkSet networks, const rrp::Probe& probe) {
    const MutableBytes body = envelope_.body_space().first(probe_size_);
    encode(probe, body);
    const Bytes datagram = wrap(body);
    if (networks.size() < 2) return send_to_one(slot, networks, datagram);
    const rrp::NetworkSet first = rrp::first_to_carry(probe, networks);
    for (const rrp::NetworkSet each : {first, networks - first}) {
      send_to_one(slot, each, datagram);
      host_.flush();
    }
  }

  void reserve(srp::RingSeq ceiling) { host_.reserve(ceiling); }
  void note(const srp::Transition& transition) { host_.note(Event{transition}); }
  void path_changed(std::size_t slot, std::size_t network, rrp::Reason reason) {
    host_.note(Event{PathChanged{book_.id(slot), static_cast<std::uint8_t>(network), reason,
                                 static_cast<std::uint32_t>(probe_size_ + envelope_.overhead())}});
  }
  void network_changed(std::size_t network, rrp::Reason reason) {
    host_.note(Event{NetworkChanged{static_cast<std::uint8_t>(network), reason}});
  }
  void pace_changed(std::size_t slot, std::size_t network, bool slow) {
    host_.note(Event{PaceChanged{book_.id(slot), static_cast<std::uint8_t>(network), slow}});
  }
  void beacons_missing(std::size_t slot) {
    const bool multicast = std::ranges::any_of(multicast_, [](auto& group) { return !!group; });
    if (multicast) host_.note(Event{MulticastMissing{book_.id(slot)}});
  }

 private:
  // A seal must leave the stored message readable, and so needs a buffer of its own.
  bool wraps_in_place() const { return !envelope_.sealed() && !host_.shares_send_buffers(); }
  Bytes wrap(Bytes packet) { return envelope_.wrap(packet, host_.send_buffer()); }

  rrp::NetworkSet less_crowded(rrp::NetworkSet networks) const {
    return (networks - crowded_).empty() ? networks : networks - crowded_;
  }

  void send_to_one(std::size_t slot, rrp::NetworkSet networks, Bytes datagram) {
    for (const std::size_t network : networks) {
      host_.transmit(network, std::span{&book_.address(slot, network), 1}, datagram);
    }
  }

  // These two take one datagram, or several that were wrapped in place.
  void send_to_all(std::size_t network, rrp::PeerSet peers, auto datagrams) {
    if (!multicast_[network]) return send_to_each(network, peers, datagrams);
    host_.transmit(network, std::span{&std::as_const(*multicast_[network]), 1}, datagrams);
  }

  void send_to_each(std::size_t network, rrp::PeerSet peers, auto datagrams) {
    std::size_t count = 0;
    for (const std::size_t slot : peers) {
      if (book_.addressed(slot, network)) destinations_[count++] = book_.address(slot, network);
    }
    if (count > 0)
      host_.transmit(network, std::span{std::as_const(destinations_)}.first(count), datagrams);
  }

  std::array<std::optional<drivers::Endpoint>, rrp::max_networks> multicast_;
  Envelope& envelope_;
  const AddressBook& book_;
  rrp::Redundancy& rrp_;
  H& host_;
  std::size_t probe_size_ = 0;
  srp::NodeSet members_;
  rrp::NetworkSet crowded_;
  BurstWrapper burst_wrapper_{envelope_};
  std::array<drivers::Endpoint, rrp::max_peers> destinations_{};
};

}  // namespace rondo::engine
