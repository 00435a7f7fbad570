#pragma once

// The running totals of the groups, for status and metrics. They count whole messages and their
// payload, where SRP's counters count packets.

#include <cstdint>

namespace rondo::engine {

struct GroupCounters {
  std::uint64_t messages_sent = 0;  // By this node's clients.
  std::uint64_t bytes_sent = 0;
  std::uint64_t messages_delivered = 0;  // From any node, with or without a reader here.
  std::uint64_t bytes_delivered = 0;
  std::uint64_t throttles = 0;  // Times that a reader here fell behind.
  std::uint64_t malformed = 0;  // Records from peers that were dropped.
};

}  // namespace rondo::engine
