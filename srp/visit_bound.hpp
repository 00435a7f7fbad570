#pragma once

// Keeps a bulk sender's visits short while others exchange small messages, each of which would
// otherwise wait behind a whole burst.
//
// The bound is a time: the bulk may make a rotation half as long again as a quiet one. How many
// messages that is depends on the cable and the processor, so it is found by trial, from the
// rotations that follow. Bulk that has the ring to itself is not bounded.

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "srp/time.hpp"

namespace rondo::srp {

class VisitBound {
 public:
  void note_others_waiting(Instant now) { until_ = now + 20ms; }

  // The most new messages for this visit.
  std::size_t limit(Instant now) const { return now < until_ ? limit_ : SIZE_MAX; }

  // A rotation has ended in which the ring sent `all` messages, and this node `own` of them.
  void on_rotation(Duration rotation, std::size_t all, std::size_t own, Instant now) {
    const bool bounded = now < until_;
    if (all <= least || (bounded && own == least))
      quiet_ = quiet_ == 0ns ? rotation : quiet_ + (rotation - quiet_) / 8;
    if (!bounded || own < least) return;
    if (rotation - quiet_ > std::max(quiet_ / 2, least_time)) {
      limit_ = std::max(std::min(limit_, own) * 3 / 4, least);
    } else if (own >= limit_) {
      limit_ += limit_ / 4;
    }
  }

 private:
  static constexpr std::size_t least = 4;
  static constexpr Duration least_time = 20us;

  Instant until_ = long_ago;
  Duration quiet_{};  // A rotation with next to nothing in it.
  std::size_t limit_ = 4 * least;
};

}  // namespace rondo::srp
