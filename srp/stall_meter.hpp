#pragma once

// Measures how much of the time the ring stands still and delivers nothing, waiting for the token
// or for some member to get a message. A node that is lossy, distant or often frozen may never be
// silent for a whole `token`, and yet stop everyone for most of the time. Long waits add up here,
// and a twentieth of the time is forgiven.

#include <algorithm>

#include "srp/time.hpp"

namespace rondo::srp {

enum class Stall : std::uint8_t {
  none,
  long_pause,  // Nothing has been delivered for a whole `token`, as if a member were dead.
  persistent,  // For two of them in all, which is more than one incident explains.
};

class StallMeter {
 public:
  // The token is wanted. It is no wait while an idle ring holds it.
  void begin_wait(Instant now) {
    waiting_since_ = std::min(waiting_since_, now);
    paused_since_ = std::min(paused_since_, now);
  }

  // Something was delivered, or there is nothing to deliver.
  void end_pause(Duration token, Instant now) {
    end_wait(token, now);
    paused_since_ = never;
  }

  // The ring has got on, if only with repairs.
  void end_wait(Duration token, Instant now) {
    total_ = total(token, now);
    if (long_wait(token, now) > 0ns) stalled_at_ = now;
    counted_at_ = now;
    waiting_since_ = never;
  }

  Stall verdict(Duration token, Instant now) const {
    const bool goes_on = long_wait(token, now) > 0ns || now - stalled_at_ < token;
    if (goes_on && total(token, now) > 2 * token) return Stall::persistent;
    return now - paused_since_ > token ? Stall::long_pause : Stall::none;
  }

 private:
  Duration long_wait(Duration token, Instant now) const {
    return now - waiting_since_ > token / 8 ? now - waiting_since_ : 0ns;
  }

  Duration total(Duration token, Instant now) const {
    const Duration wait = long_wait(token, now);
    const Duration forgiven = (now - counted_at_ - wait) / 20;
    return std::min(std::max(total_ - forgiven, 0ns) + wait, 3 * token);
  }

  Duration total_{};
  Instant counted_at_ = long_ago;
  Instant stalled_at_ = long_ago;
  Instant waiting_since_ = never;
  Instant paused_since_ = never;
};

}  // namespace rondo::srp
