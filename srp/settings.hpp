#pragma once

#include <cstdint>

#include "srp/time.hpp"

namespace rondo::srp {

// Named as in the config file. A ring makes them consistent() before use.
struct Settings {
  Duration token = 1000ms;
  Duration token_retransmit = 238ms;  // The ceiling; resends start after a few rotations.
  Duration hold = 180ms;
  Duration join = 50ms;
  Duration consensus = 1200ms;
  Duration merge = 200ms;

  // A rotation can take microseconds, so each limit in rotations has a time that must pass as well.
  std::uint32_t fail_recv_const = 2500;
  Duration fail_recv_timeout = 2000ms;
  std::uint32_t seqno_unchanged_const = 30;
  Duration seqno_unchanged_timeout = 3ms;
  std::uint32_t miss_count_const = 5;
  Duration reorder_allowance = 300us;  // Where it starts. Zero turns it off, widening too.

  std::uint32_t window_size = 400;
  std::uint32_t max_messages = 128;
  std::uint32_t accelerated_window = 32;  // How many of a visit's messages may follow the token.
};

// Moves whatever contradicts `token` to the nearest value that works with it.
Settings consistent(Settings settings);

}  // namespace rondo::srp
