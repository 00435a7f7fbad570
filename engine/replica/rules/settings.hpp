#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "srp/time.hpp"

namespace rondo::replica {

// Only the simulator, which wants much to happen in a short run, departs from most of these. No
// timer here is on the path of a failover, which a view starts, and safety depends on none.
struct Tuning {
  Duration pause = 1ms;  // Between looks at a full queue, or at a sync in the background.
  Duration acknowledgement_gap = 500us;  // Of a voter that the sender's majority does not need.
  Duration heartbeat = 100ms;
  Duration retry = 250ms;  // Of an election, a request or a client's commands.
  Duration silence = 1s;   // After this, a replica that is still in the view is passed over.

  // A segment is an eighth of the log, so that a small log can be trimmed and a large one has few
  // files.
  std::uint64_t segment_min = 1 << 20;
  std::uint64_t segment_max = 16 << 20;
  std::uint64_t snapshot_bytes = 64 << 20;
  std::size_t piece = 256 << 10;  // What is fetched, read or checked at a time.
  std::size_t burst = 4;          // The pieces that answer one fetch.
  std::size_t cache = 8 << 20;    // Records that stay in memory until they are applied.

  std::size_t batch = 48 << 10;  // A client's commands travel in messages of about this size.
  // What all clients together may have on the way. It is half of what an observer may fall behind.
  std::size_t window = 4 << 20;

  // These shape replicated state, so they are the same on every replica.
  std::size_t clients = 16384;
  std::size_t reply_bytes = 16 << 20;
};

struct Settings {
  std::string name;
  std::vector<std::uint32_t> voters;
  bool sync = false;
  Tuning tuning;

  // Without sync there is no long wait to fill, and a smaller window stays in the processor's
  // cache.
  std::size_t window() const { return sync ? tuning.window : tuning.window / 4; }
  // What is written at a time. It is part of the window, so that the rest flows during a sync.
  std::size_t turn_bytes() const { return window() / 4; }
};

}  // namespace rondo::replica
