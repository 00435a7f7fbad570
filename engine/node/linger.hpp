#pragma once

#include <algorithm>
#include <cstdint>

#include "srp/time.hpp"

namespace rondo::engine {

// A message and the token often arrive together, and then an answer just misses the token and waits
// a whole rotation. So a node with nothing to send may keep the token for a moment after a
// delivery. Each time that no answer comes, it lets twice as many such chances pass. To the other
// nodes this is only a slightly slower hop.
class Linger {
 public:
  static constexpr Duration longest = 25us;

  // The token is ready for its visit. `chance`: there has been a delivery since the last one.
  // Returns when the visit should be.
  Instant due(bool chance, bool has_backlog, Duration rotation, Instant now) {
    if (has_backlog) {
      if (until_ != never) penalty_ = 0;
    } else if (until_ != never) {
      if (now < until_) return until_;
      skips_ = penalty_ = std::min(2 * penalty_ + 1, penalty_max);
    } else if (chance && skips_ > 0) {
      --skips_;
    } else if (chance) {
      // Waiting longer than a rotation could gain nothing.
      return until_ = now + std::clamp<Duration>(rotation, 1us, longest);
    }
    until_ = never;
    return now;
  }

 private:
  static constexpr std::uint32_t penalty_max = 1023;

  Instant until_ = never;
  std::uint32_t penalty_ = 0;
  std::uint32_t skips_ = 0;
};

}  // namespace rondo::engine
