#pragma once

#include <array>

#include <rondo/session.hpp>

#include "bench/memif/ports.hpp"
#include "engine/hub/hub.hpp"
#include "engine/hub/listener.hpp"

namespace rondo::bench {

// What is left of a node if ordering costs nothing, and so a bound on what any packet path could
// reach. It has Rondo's client queues and groups, a checksum, and a frame on each of two memifs.
// It has no token, store, RRP, envelope or IP. Packets are built in the driver's buffers, and
// delivered in the order in which they are built or arrive.
class UnorderedNode {
 public:
  explicit UnorderedNode(const End& end);

  Session connect() { return {listener_.connect(false).release(), {}}; }
  void poll();

 private:
  using Burst = std::array<rte_mbuf*, MemifPorts::burst / 2>;

  void receive();
  void send();

  srp::NodeId self_;
  srp::NodeId other_;
  MemifPorts ports_;
  engine::Hub hub_;
  engine::Listener listener_;
};

}  // namespace rondo::bench
