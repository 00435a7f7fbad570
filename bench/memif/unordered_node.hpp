#pragma once

#include <array>

#include <rondo/session.hpp>

#include "bench/memif/ports.hpp"
#include "engine/hub/hub.hpp"
#include "engine/hub/listener.hpp"
#include "engine/seal/gcm.hpp"

namespace rondo::bench {

// What is left of a node if ordering costs nothing, and so a bound on what any packet path could
// reach. It has Rondo's client queues and groups, a checksum or a seal, and a frame on each of two
// memifs. It has no token, store, RRP, envelope or IP. A packet is built once, copied by the driver
// alone, and delivered in the order in which it is built or arrives.
class UnorderedNode {
 public:
  UnorderedNode(const End& end, bool sealed);

  Session connect() { return {listener_.connect(false).release(), {}}; }
  void poll();

 private:
  // As Rondo's.
  static constexpr std::size_t burst = 21;
  static constexpr std::size_t receive_burst = 16;
  struct alignas(64) Buffer : std::array<std::byte, 1472> {};

  void receive();
  void send();
  MutableBytes protect(std::size_t index, std::size_t size);
  Bytes check(MutableBytes frame);

  srp::NodeId self_;
  srp::NodeId other_;
  MemifPorts ports_;
  engine::Hub hub_;
  engine::Listener listener_;
  std::unique_ptr<engine::Gcm> cipher_;  // Null in the clear.
  std::size_t payload_max_;
  std::array<Buffer, burst> payloads_{};
  std::array<Buffer, burst> sealed_{};
};

}  // namespace rondo::bench
