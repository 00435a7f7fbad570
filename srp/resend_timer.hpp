#pragma once

// Decides when to send a token again. The paper waits a fixed time, which would stall a ring of
// microseconds for a quarter of a second. This waits a few measured rotations, backs off a little
// from there, and never waits beyond token_retransmit. A copy that was not needed is dropped by the
// successor and costs nothing else.
//
// A copy can also overtake a token that is only queued, on a network that is idle. That looks like
// a loss, so the rotation is not measured, and the timer would stay too short for ever. So after
// many such rotations it once waits as long as the shortest of them, which no true rotation
// exceeds.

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
    unmeasured_ = 0;
  }
  void note_rotation_with_loss(Duration rotation) {
    shortest_ = unmeasured_ % trial_every == 0 ? rotation : std::min(shortest_, rotation);
    ++unmeasured_;
  }
  Duration rotation() const { return mean_; }

  void start(Instant now) {
    const bool trial = unmeasured_ > 0 && unmeasured_ % trial_every == 0;
    arm(now, trial ? std::max(first_wait(), shortest_) : first_wait());
  }
  void start_slow(Instant now) { arm(now, settings_.token_retransmit); }
  // There must be many tries within `token`, or a lossy link would look like a dead one.
  void back_off(Instant now) {
    arm(now, std::min(2 * wait_, std::max(first_wait(), settings_.token / 32)));
  }
  void stop() { deadline_ = never; }

  Instant deadline() const { return deadline_; }

 private:
  static constexpr Duration floor = 250us;
  static constexpr std::uint64_t trial_every = 16;

  Duration first_wait() const { return std::max(floor, 2 * mean_ + 4 * spread_); }

  void arm(Instant now, Duration wait) {
    wait_ = std::min(wait, settings_.token_retransmit);
    deadline_ = now + wait_;
  }

  const Settings& settings_;
  Duration mean_{};
  Duration spread_{};
  Duration wait_{};
  std::uint64_t unmeasured_ = 0;  // Rotations in a row.
  Duration shortest_{};
  Instant deadline_ = never;
};

}  // namespace rondo::srp
