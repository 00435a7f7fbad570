#pragma once

// Compares how many packets of one kind each network has brought from one peer. The peer spreads
// them evenly, so a network that has brought fewer is losing them.
//
// Two things make that hold at any rate. A packet is overdue only a whole period after the best
// network had its own, so a short delay is not taken for loss. And a network earns credit for a
// small share of the packets, and a little more with time, so sporadic loss never adds up.

#include <algorithm>
#include <array>
#include <utility>

#include "rrp/bit_set.hpp"
#include "rrp/settings.hpp"

namespace rondo::rrp {

class LagMonitor {
 public:
  static constexpr double tolerance = 20;  // One packet in this many is forgiven.

  void reset() { *this = {}; }
  void count(std::size_t network) { networks_[network].count += 1; }

  // Ends a period, in which `time_credit` was earned.
  void tick(NetworkSet watched, double time_credit) {
    double best = 0;
    for (const std::size_t network : watched) best = std::max(best, networks_[network].count);
    for (const std::size_t network : watched) {
      Counts& counts = networks_[network];
      // Credit covers what is missing now. It cannot be saved against loss to come.
      counts.credit =
          std::min(counts.credit + (best - due_) / tolerance + time_credit, best - counts.count);
      const double forgiven = std::clamp(due_ - counts.count, 0.0, counts.credit);
      counts.credit -= forgiven;
      counts.lag = std::max(0.0, due_ - counts.count - forgiven);
      counts.count += forgiven - due_;  // Counting from due_ keeps the numbers small.
    }
    due_ = best - due_;
  }

  // Overdue packets that no credit covers.
  double lag(std::size_t network) const { return networks_[network].lag; }
  void forgive_lag(std::size_t network) {
    networks_[network].count += std::exchange(networks_[network].lag, 0);
  }

 private:
  struct Counts {
    double count = 0;
    double credit = 0;
    double lag = 0;
  };

  std::array<Counts, max_networks> networks_{};
  double due_ = 0;  // The best network's count a period ago.
};

}  // namespace rondo::rrp
