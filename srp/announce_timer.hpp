#pragma once

// Decides when a node repeats an announcement, such as a beacon or a join. News goes out after a
// short random delay that grows with the cluster, so that several changes share one packet and the
// nodes do not all speak at once. The repeats then slow down to the configured period.

#include <algorithm>

#include "srp/ids.hpp"
#include "srp/time.hpp"

namespace rondo::srp {

class AnnounceTimer {
 public:
  explicit AnnounceTimer(std::uint64_t seed) : random_(seed) {}

  void expedite(Instant now, std::size_t nodes, Duration period) {
    const Duration spread = std::min<Duration>(100us * nodes, period / 8);
    random_ = random_ * 6364136223846793005U + 1442695040888963407U;
    next_ = std::min(next_, now + spread * static_cast<int>(random_ >> 56) / 256);
    interval_ = 8 * spread;
  }

  // True when it is time to announce.
  bool fire(Instant now, Duration period) {
    if (now < next_) return false;
    interval_ = std::min(interval_, period);
    next_ = now + interval_;
    interval_ *= 2;
    return true;
  }

  void stop() { next_ = never; }
  Instant deadline() const { return next_; }

 private:
  std::uint64_t random_;
  Instant next_ = never;
  Duration interval_{};
};

}  // namespace rondo::srp
