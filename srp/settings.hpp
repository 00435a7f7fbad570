#pragma once

// SRP's timers and windows, named as in the config file. A ring makes them consistent() before use.
//
// The papers count some limits in rotations, and 2,500 of Rondo's can pass in 25 ms. So each such
// limit has a time that must pass as well. That only ever delays a decision, and the order never
// depends on how soon one is made.

#include <cstdint>

#include "srp/time.hpp"

namespace rondo::srp {

struct Settings {
  Duration token = 1000ms;
  Duration token_retransmit = 238ms;  // The ceiling; resends start after a few rotations.
  Duration hold = 180ms;
  Duration join = 50ms;
  Duration consensus = 1200ms;
  Duration merge = 200ms;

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

// The defaults for a cluster of this size. A longer ring holds more packets on their way, and one
// sender fills its cable only if a visit lasts a whole rotation.
Settings defaults_for(std::size_t nodes);

// Moves whatever contradicts `token` to the nearest value that works with it.
Settings consistent(Settings settings);

}  // namespace rondo::srp
