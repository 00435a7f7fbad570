#pragma once

#include <algorithm>

#include "srp/ids.hpp"
#include "srp/time.hpp"

namespace rondo::srp {

// Times a repeated announcement. News goes out after a random delay that grows with the cluster,
// so that changes coalesce and nodes do not all speak at once; repeats then slow to `period`.
class AnnounceTimer {
 public:
  explicit AnnounceTimer(std::uint64_t seed) : random_(seed) {}

  void expedite(Instant now, std::size_t nodes, Duration period) {
    const Duration spread = std::min<Duration>(100us * nodes, period);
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
