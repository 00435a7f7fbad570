#pragma once

// Decides when to send a token again. The paper waits a fixed time, which would stall a ring of
// microseconds for a quarter of a second. This waits a few measured rotations, backs off a little
// from there, and never waits beyond token_retransmit. A copy that was not needed is dropped by the
// successor and costs nothing else.

#include <algorithm>

#include "srp/settings.hpp"

namespace rondo::srp {

class ResendTimer {
 public:
  explicit ResendTimer(const Settings& settings) : settings_(settings) {}

  // Only for rotations that had no hold and no loss.
  void measure(Duration rotation) {
    if (mean_ == 0ns) mean_ = rotation;
    spread_ += (std::chrono::abs(rotation - mean_) - spread_) / 8;
    mean_ += (rotation - mean_) / 8;
  }
  Duration rotation() const { return mean_; }

  void start(Instant now) { arm(now, first_wait()); }
  void start_slow(Instant now) { arm(now, settings_.token_retransmit); }
  // There must be many tries within `token`, or a lossy link would look like a dead one.
  void back_off(Instant now) {
    arm(now, std::min(2 * wait_, std::max(first_wait(), settings_.token / 32)));
  }
  void stop() { deadline_ = never; }

  Instant deadline() const { return deadline_; }

 private:
  static constexpr Duration floor = 250us;

  Duration first_wait() const { return std::max(floor, 2 * mean_ + 4 * spread_); }

  void arm(Instant now, Duration wait) {
    wait_ = std::min(wait, settings_.token_retransmit);
    deadline_ = now + wait_;
  }

  const Settings& settings_;
  Duration mean_{};
  Duration spread_{};
  Duration wait_{};
  Instant deadline_ = never;
};

}  // namespace rondo::srp
