#pragma once

// Tracks whether one peer's beacons arrive. Probes and tokens always go by unicast, whereas beacons
// go as data does, by multicast if that is in use. So missing beacons are the one sign of a path
// that passes the token and no data, and every judgement of that kind is made from here.

#include <algorithm>
#include <array>
#include <utility>

#include "rrp/bit_set.hpp"
#include "rrp/settings.hpp"

namespace rondo::rrp {

class BeaconMonitor {
 public:
  // `lateness` is how far that network is behind the best.
  void on_beacon(std::size_t network, Duration lateness, Instant now) {
    in_this_period_.set(network);
    last_on_[network] = now;
    newest_due_ = std::max(newest_due_, now - lateness);
  }

  // Ends a period. On the networks `probed`, a probe came in it.
  void tick(NetworkSet probed) {
    const NetworkSet came = std::exchange(in_this_period_, {});
    const Instant due = std::exchange(newest_due_, long_ago);
    if (came.empty()) {
      periods_without_ += probed.empty() ? 0 : 1;
      return;
    }
    periods_without_ = 0;
    for (std::size_t network = 0; network < max_networks; ++network) {
      // A late network may only have brought what this one had long ago.
      const bool missed = probed.contains(network) && last_on_[network] < due;
      missed_[network] = came.contains(network) ? 0 : missed_[network] + (missed ? 1 : 0);
    }
  }

  // The network has not missed three beacons in a row that another brought. On a late network the
  // probes are late too, and that is no miss.
  bool passes_data(std::size_t network) const { return missed_[network] < 3; }
  // By any network.
  Instant last() const { return std::ranges::max(last_on_); }
  // Probes have long come with no beacon on any network. One is due every few periods.
  bool all_missing() const { return periods_without_ >= 40; }

 private:
  NetworkSet in_this_period_;
  std::array<std::uint64_t, max_networks> missed_{};
  std::uint64_t periods_without_ = 0;
  std::array<Instant, max_networks> last_on_{long_ago, long_ago, long_ago, long_ago};
  Instant newest_due_ = long_ago;  // When the best network should have brought this period's.
};

}  // namespace rondo::rrp
