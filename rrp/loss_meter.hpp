#pragma once

// Counts the tokens and messages that one network loses on the way from one peer. Each probe says
// how many were sent on the network before it, so neither delay nor an uneven share looks like
// loss. A probe can overtake multicast, so a shortfall counts only once several probes agree on it.
// One packet in 500 is forgiven, and old losses fade.

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>

#include "rrp/probe_history.hpp"

namespace rondo::rrp {

class LossMeter {
 public:
  void on_packet() { ++received_; }

  // The probes must be in order. An outage is left to the marks, so that the network is used again
  // as soon as it is over.
  void on_probe(std::uint64_t round, std::uint32_t sent) {
    const std::uint32_t more_sent = sent - std::exchange(sent_, sent);
    const std::uint32_t more_received = std::exchange(received_, 0);
    if (round - std::exchange(round_, round) > outage_rounds) return forgive();
    const double lost_before = lost();
    const double shortfall = shortfalls_[0] + more_sent * 0.998 - more_received;
    std::shift_right(shortfalls_.begin(), shortfalls_.end(), 1);
    shortfalls_[0] = shortfall;
    // What is forgiven cannot be saved against loss to come.
    const double surplus = std::min(std::ranges::max(shortfalls_), 0.0);
    for (double& each : shortfalls_) each = (each - surplus) * fading;
    incidents_ = incidents_ * fading + (lost() > lost_before + 0.25 ? 1 : 0);
  }

  // Recent periods with loss. Packets would be the wrong measure: one full queue drops many.
  double incidents() const { return incidents_; }
  double missing() const { return shortfalls_[0]; }  // Some may yet come.
  void forgive() {
    shortfalls_ = {};
    incidents_ = 0;
  }

 private:
  static constexpr double fading = 63.0 / 64;

  double lost() const { return std::ranges::min(shortfalls_); }

  double incidents_ = 0;
  std::uint64_t round_ = 0;
  std::uint32_t sent_ = 0;
  std::uint32_t received_ = 0;          // Since the last probe.
  std::array<double, 3> shortfalls_{};  // At the last probes, newest first.
};

}  // namespace rondo::rrp
