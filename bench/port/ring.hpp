#pragma once

#include <optional>
#include <vector>

#include "drivers/port.hpp"
#include "srp/time.hpp"

// The floor under a round trip in a ring of three: its frames, with no protocol.
// Node 1 sends to both others, node 2 answers to both, and node 3 hands the turn back to node 1.
// Each step takes every network. A node with nothing to read yields its core, as a daemon does.
namespace rondo::bench {

struct RingMember {
  struct Network {
    drivers::Port* port = nullptr;
    std::vector<drivers::Endpoint> peers;  // In the order of their ids.
  };

  std::uint32_t node = 0;   // 1, 2 or 3.
  bool has_client = false;  // It sends only once a second thread has heard of the message.
  std::optional<unsigned> client_cpu;
  std::vector<Network> networks;
};

// Node 1's part. Prints the median round trip as JSON.
void measure_ring(const RingMember& self, Duration length);
// The others' part. Returns when node 1 has finished.
void follow_ring(const RingMember& self);

}  // namespace rondo::bench
