#pragma once

// Judges how well each network brings one peer's packets here, and marks those that are faulty. A
// network is only ever judged against the others, so the last one is never marked. A marked network
// comes back once its probes arrive again.
//
// The paper counts one problem for each lost packet, over all peers. At Rondo's rates, sporadic
// loss would then mark a healthy network within milliseconds, and one node's cable would take a
// network from everyone. So problems are counted for each period, network and peer. A mark only
// chooses which network a packet takes. SRP repairs whatever a wrong choice loses, so no mark can
// harm the order.

#include "rrp/beacon_monitor.hpp"
#include "rrp/lag_monitor.hpp"
#include "rrp/status.hpp"

namespace rondo::rrp {

enum class Traffic : std::uint8_t { token, message, probe, beacon, other };

class Health {
 public:
  void on_packet(std::size_t network, Traffic traffic, Instant now) {
    ++paths_[network].received;
    heard_.set(network);
    if (traffic == Traffic::beacon) beacons_.on_beacon(network, now);
    if (traffic < Traffic::beacon) monitors_[static_cast<std::size_t>(traffic)].count(network);
  }
  void on_probe(std::size_t network, std::uint64_t round, Instant now);
  // A packet came by this network so long after its first copy.
  void on_skew(std::size_t network, Duration skew) {
    if (!marked_.contains(network)) skew_ = std::max(skew, skew_ - skew_ / 16);
  }
  // A probe that arrived whole, whether or not it counts.
  void on_full_frame(std::size_t network) { paths_[network].small_periods = 0; }

  // The networks on which the peer says it sends.
  void set_incoming(NetworkSet networks);
  // Ends a period.
  void tick(const Settings& settings, Duration period, Instant now);
  void clear(std::size_t network, Reason reason, Instant now);

  const BeaconMonitor& beacons() const { return beacons_; }
  NetworkSet marked() const { return marked_; }
  NetworkSet watched() const { return incoming_ - marked_; }
  // How much later the slowest unmarked network is than the quickest.
  Duration skew() const { return skew_; }
  bool only_small_frames(std::size_t network) const { return paths_[network].small_periods >= 5; }
  Reason reason(std::size_t network) const { return paths_[network].reason; }
  void report(std::size_t network, PathStatus& status) const;

 private:
  struct Path {
    Reason reason = Reason::none;
    std::uint64_t received = 0;
    std::uint64_t rounds = ~std::uint64_t{0};  // Bit n: the probe of n rounds ago arrived.
    std::uint32_t small_periods = 0;           // With packets, since the last probe.
    std::uint32_t problem_count = 0;
    Instant decay_at;
    Instant check_at;
    Instant cleared_at = long_ago;
    int back_off = 1;
  };

  Reason judge(std::size_t network, const Settings& settings, Instant now);
  void fail_over(const Settings& settings, Instant now);
  void mark(std::size_t network, Reason reason, const Settings& settings, Instant now);

  std::array<Path, max_networks> paths_{};
  std::array<LagMonitor, 3> monitors_{};  // By Traffic.
  NetworkSet incoming_;
  NetworkSet marked_;
  NetworkSet heard_;  // In this period.
  BeaconMonitor beacons_;
  int settling_ = 0;

  std::uint64_t round_ = 0;
  std::array<Instant, 4> first_copy_{};  // Of the last few rounds.
  Duration skew_{};
};

}  // namespace rondo::rrp
