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
  std::size_t limit(Instant now) const {
    if (now >= until_) return SIZE_MAX;
    return probing() ? least : limit_;
  }

  // A rotation has ended in which the ring sent `all` messages, and this node `own` of them.
  void on_rotation(Duration rotation, std::size_t all, std::size_t own, Instant now) {
    const bool bounded = now < until_;
    if (all <= least || (bounded && own == least) || rotation < quiet_) note_quiet(rotation);
    if (!bounded || own < least) return;
    if (!probing()) adjust(rotation, own);
    ++visits_;
  }

 private:
  static constexpr std::size_t least = 4;
  static constexpr Duration least_time = 20us;

  // A flood has no quiet rotations, so a wrong idea of them would last. Hence a few visits send the
  // least, two in a row so that the queues have drained for the second.
  bool probing() const { return visits_ % 32 < 2; }

  // It rises slowly, since one stall of the host can be as long as a hundred rotations.
  void note_quiet(Duration rotation) {
    if (quiet_ == 0ns) quiet_ = rotation;
    quiet_ += rotation < quiet_ ? (rotation - quiet_) / 2 : std::min(rotation - quiet_, quiet_) / 8;
  }

  void adjust(Duration rotation, std::size_t own) {
    if (rotation - quiet_ > std::max(quiet_ / 2, least_time)) {
      limit_ = std::max(std::min(limit_, own) * 3 / 4, least);
    } else if (own >= limit_) {
      limit_ += limit_ / 4;
    }
  }

  Instant until_ = long_ago;
  Duration quiet_{};  // A rotation with next to nothing in it.
  std::size_t limit_ = 4 * least;
  std::uint32_t visits_ = 0;  // Bounded ones.
};

}  // namespace rondo::srp
