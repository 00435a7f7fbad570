#pragma once

// Tracks whether one peer's beacons arrive. Probes and tokens always go by unicast, whereas beacons
// go as data does, by multicast if that is in use. So missing beacons are the one sign of a path
// that passes the token and no data, and every judgement of that kind is made from here.

#include <array>
#include <utility>

#include "rrp/bit_set.hpp"
#include "rrp/settings.hpp"

namespace rondo::rrp {

class BeaconMonitor {
 public:
  void on_beacon(std::size_t network, Instant now) {
    in_this_period_.set(network);
    last_ = now;
  }

  // Ends a period. On the networks `probed`, a probe came in it.
  void tick(NetworkSet probed) {
    const NetworkSet came = std::exchange(in_this_period_, {});
    if (came.empty()) {
      periods_without_ += probed.empty() ? 0 : 1;
      return;
    }
    periods_without_ = 0;
    for (std::size_t network = 0; network < max_networks; ++network) {
      missed_[network] =
          came.contains(network) ? 0 : missed_[network] + (probed.contains(network) ? 1 : 0);
    }
  }

  // The network has not missed three beacons in a row that another brought. On a late network the
  // probes are late too, and that is no miss.
  bool passes_data(std::size_t network) const { return missed_[network] < 3; }
  // By any network.
  Instant last() const { return last_; }
  // Probes have long come with no beacon on any network. One is due every few periods.
  bool all_missing() const { return periods_without_ >= 40; }

 private:
  NetworkSet in_this_period_;
  std::array<std::uint64_t, max_networks> missed_{};
  std::uint64_t periods_without_ = 0;
  Instant last_ = long_ago;
};

}  // namespace rondo::rrp
