#pragma once

#include <algorithm>
#include <array>

#include "rrp/bit_set.hpp"
#include "rrp/settings.hpp"

namespace rondo::rrp {

// Compares how many packets of one kind each ring has brought from one peer, which spreads them
// evenly. Two things make that hold at any rate. A packet is overdue only a whole period after the
// best ring had its own, so a slow ring is not a lossy one. And a ring earns credit for one packet
// in twenty, and a little more with time, so sporadic loss never adds up.
class Monitor {
 public:
  void count(std::size_t ring) { rings_[ring].count += 1; }

  // Ends a period, in which `time_credit` was earned.
  void tick(RingSet watched, double time_credit) {
    double best = 0;
    for (const std::size_t ring : watched) best = std::max(best, rings_[ring].count);
    for (const std::size_t ring : watched) {
      Tally& tally = rings_[ring];
      // Credit covers what is missing now. It cannot be saved against loss to come.
      tally.credit = std::min(tally.credit + (best - due_) / 20 + time_credit, best - tally.count);
      const double forgiven = std::clamp(due_ - tally.count, 0.0, tally.credit);
      tally.credit -= forgiven;
      tally.lag = std::max(0.0, due_ - tally.count - forgiven);
      tally.count += forgiven - due_;  // Counting from due_ keeps the numbers small.
    }
    due_ = best - due_;
  }

  // Overdue packets that no credit covers.
  double lag(std::size_t ring) const { return rings_[ring].lag; }
  void write_off(std::size_t ring) { rings_[ring].count += rings_[ring].lag; }

 private:
  struct Tally {
    double count = 0;
    double credit = 0;
    double lag = 0;
  };

  std::array<Tally, max_rings> rings_{};
  double due_ = 0;  // The best ring's count a period ago.
};

}  // namespace rondo::rrp
