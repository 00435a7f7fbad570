#pragma once

#include <chrono>
#include <optional>

#include <rondo/log_status.hpp>

#include "engine/telemetry/log.hpp"

namespace rondo::cli {

// A replica's standard error: its log lines, and the progress of a long catch-up. A thread of its
// own does the writing, so that a reader who has stopped does not stop the replica.
class Console {
 public:
  Console();

  void log(LogLevel level, std::string_view line);
  // Call it often. A terminal gets a bar, and anything else a line now and then.
  void show_progress(const ReplicaStatus& replica);
  // False if nobody reads. The destructor would then wait for ever.
  bool flush();

 private:
  using Clock = std::chrono::steady_clock;

  void erase_bar();

  bool terminal_;
  engine::Log queue_;
  std::optional<Clock::time_point> next_progress_;  // During a catch-up.
  bool bar_shown_ = false;
};

}  // namespace rondo::cli
