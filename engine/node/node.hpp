#pragma once

#include "engine/node/settings.hpp"
#include "engine/node/status.hpp"
#include "engine/seal/envelope.hpp"
#include "srp/application.hpp"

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

// The ring sequences that a node may use in this run: `first` is above any that it used before,
// and `ceiling` is on disk.
struct RingSeqLease {
  srp::RingSeq first;
  srp::RingSeq ceiling;
};

// Datagrams in, ordered messages out: the envelope, RRP and SRP joined. Pure, and it allocates only
// when constructed.
template <Host H, srp::Application A>
class Node {
 public:
  Node(const NodeSettings& settings, const RingSeqLease& lease, Envelope& envelope, H& host,
       A& application, Instant now);

  void receive(std::size_t ring, const drivers::Endpoint& source, Bytes datagram, Instant now);

  // Handles the token and the timers. Call it after each batch of receive(), whenever the
  // application has something new to send, and at next_deadline(). The first call installs the
  // singleton ring.
  void poll(Instant now);
  Instant next_deadline() const;

  // The token is being held, so nothing will happen until someone sends.
  bool idle() const;

  void reserved(srp::RingSeq ceiling);
  void set_link(std::size_t ring, bool up, Instant now);
  // For the whole cluster. Enabling also clears the ring's faults.
  void set_enabled(std::size_t ring, bool enabled, Instant now);
  // New timers and peers. The style and the rings stay as they are.
  void reconfigure(const NodeSettings& settings, Instant now);

  // Every member has all that this node has sent.
  bool drained() const;
  // Tells the others that we are going, which spares them a timeout. Nothing may follow it.
  void leave(Instant now);

  void snapshot(NodeStatus& status) const;
};

}  // namespace rondo::engine
