#pragma once

#include <rondo/events.hpp>

#include "engine/groups/counters.hpp"
#include "engine/groups/quorum.hpp"
#include "srp/application.hpp"
#include "srp/time.hpp"

namespace rondo::engine {

struct HubSettings {
  srp::NodeId node = srp::NodeId::nobody;
  std::size_t payload_max = 1500;  // No less than any node's fill() room; sizes the queues.
  Duration client_timeout = 5s;
  QuorumSettings quorum;
};

// The token core's side of the local clients, and the ring's srp::Application. Once constructed it
// belongs to the token core; a Listener feeds it from the control plane. A turn of the loop is:
//
//   hub.poll(now); receive...; node.poll(now); hub.flush();
//   if (idle && hub.prepare_to_sleep()) { ppoll(hub.descriptor(), ...); hub.woke(readable); }
class Hub {
 public:
  explicit Hub(const HubSettings& settings);

  std::size_t backlog(std::size_t room);
  srp::Filled fill(MutableBytes room, srp::Admit admit);
  void deliver(const srp::Delivery& delivery);
  void install(const srp::Configuration& configuration);

  // Looks for new clients, new messages and stuck readers. True if it found anything.
  bool poll(Instant now);
  // Wakes the clients that sleep and have been given something. True if any was given something.
  bool flush();
  Instant next_deadline() const;

  // False if there is work after all; otherwise descriptor() turns readable when there is, and
  // woke() must follow the sleep.
  bool prepare_to_sleep();
  int descriptor() const;
  void woke(bool descriptor_readable);

  void reconfigure(Duration client_timeout, const QuorumSettings& quorum);
  void announce(const RingHealth& health);

  // Takes no more from any client, sends what they have committed, and ends their sessions.
  void stop();
  bool stopped() const;

  bool quorate() const;
  const GroupCounters& counters() const;
};

}  // namespace rondo::engine
