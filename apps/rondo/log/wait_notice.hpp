#pragma once

#include <atomic>
#include <chrono>
#include <optional>
#include <thread>

#include <rondo/log_client.hpp>

namespace rondo::cli {

// A command waits out any fault, but not in silence. Once a wait has lasted, this asks the replicas
// why, and tells each new answer on standard error. It has a thread and a client of its own, so the
// command goes on the moment that it can.
class WaitNotice {
 public:
  enum class For : std::uint8_t {
    nothing,
    answer,
    news,  // A sound log may have none, so only a lost majority is worth a word.
  };

  explicit WaitNotice(LogAddress address, For first = For::answer);

  // The last wait is over, and this one begins.
  void wait(For next);

 private:
  using Clock = std::chrono::steady_clock;

  void watch(const std::stop_token& stop);
  // Nothing if all is well.
  std::optional<std::string> explain(const std::stop_token& stop);

  LogAddress address_;
  std::atomic<For> awaited_;
  std::atomic<Clock::time_point> since_ = Clock::now();
  std::optional<LogClient> client_;  // The thread's.
  std::jthread thread_;
};

}  // namespace rondo::cli
