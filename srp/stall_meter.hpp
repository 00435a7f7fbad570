#pragma once

// Measures how much of the time the ring stands still and delivers nothing, waiting for the token
// or for some member to get a message. A node that is lossy, distant or often frozen may never be
// silent for a whole `token`, and yet stop everyone for most of the time. Long waits add up here,
// and a twentieth of the time is forgiven.

#include <algorithm>

#include "srp/time.hpp"

namespace rondo::srp {

class StallMeter {
 public:
  // The token is wanted. It is no wait while an idle ring holds it.
  void begin_wait(Instant now) { waiting_since_ = std::min(waiting_since_, now); }

  void end_wait(Duration token, Instant now) {
    total_ = total(token, now);
    if (long_wait(token, now) > 0ns) stalled_at_ = now;
    counted_at_ = now;
    waiting_since_ = never;
  }

  // Two whole timeouts, so that no single incident is enough, and the trouble is not over.
  bool excessive(Duration token, Instant now) const {
    return total(token, now) > 2 * token &&
           (long_wait(token, now) > 0ns || now - stalled_at_ < token);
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
};

}  // namespace rondo::srp
