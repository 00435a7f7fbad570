#pragma once

// Judges how well each network brings one peer's packets here. A network that loses them is marked
// faulty, and comes back once its probes arrive again. One that is merely late is left to pace.hpp.
// A network is only ever judged against the others, so the last one is never marked.
//
// The paper counts one problem for each lost packet, over all peers. At Rondo's rates, sporadic
// loss would then mark a healthy network within milliseconds, and one node's cable would take a
// network from everyone. So problems are counted for each period, network and peer. A mark only
// chooses which network a packet takes. SRP repairs whatever a wrong choice loses, so no mark can
// harm the order.

#include "rrp/beacon_monitor.hpp"
#include "rrp/lag_monitor.hpp"
#include "rrp/pace.hpp"
#include "rrp/probe.hpp"
#include "rrp/status.hpp"

namespace rondo::rrp {

class Health {
 public:
  void on_packet(std::size_t network, Traffic traffic, Instant now) {
    ++paths_[network].received;
    heard_.set(network);
    if (traffic == Traffic::beacon) beacons_.on_beacon(network, probes_.lateness(network), now);
    if (!is_counted(traffic)) return;
    pace_.on_packet(network, traffic);
    monitors_[static_cast<std::size_t>(traffic)].count(network);
  }
  void on_probe(std::size_t network, const Probe& probe, Duration period, Instant now);
  // A packet came by this network so long after its first copy.
  void on_skew(std::size_t network, Duration skew);
  // A probe that arrived whole, whether or not it counts.
  void on_full_frame(std::size_t network) { paths_[network].small_periods = 0; }

  // The networks over which the peer says that it spreads its packets, and those it uses less.
  void set_incoming(Style style, NetworkSet even, NetworkSet limited);
  // Ends a period. `round_trip` is that of the best watched network.
  void tick(const Settings& settings, Duration period, Duration round_trip, const Loads& loads,
            Instant now);
  void clear(std::size_t network, Reason reason, Instant now);

  const BeaconMonitor& beacons() const { return beacons_; }
  NetworkSet marked() const { return marked_; }
  // They have brought no probe for a few periods, but it is too early to call that loss.
  NetworkSet stalled() const { return stalled_; }
  NetworkSet watched() const { return incoming_ - marked_; }
  const Pace& pace() const { return pace_; }
  // It brings spare copies, so late that a repair is quicker than a wait for them.
  bool far(std::size_t network) const { return far_.contains(network); }
  // How much later the slowest network that is worth waiting for is than the quickest.
  Duration skew() const { return skew_; }
  bool only_small_frames(std::size_t network) const { return paths_[network].small_periods >= 5; }
  Reason reason(std::size_t network) const { return paths_[network].reason; }
  void report(std::size_t network, PathStatus& status) const;

 private:
  struct Path {
    Reason reason = Reason::none;
    std::uint64_t received = 0;
    std::uint32_t small_periods = 0;  // With packets, since the last probe.
    std::uint32_t problem_count = 0;
    double probes_lost = 0;  // Beyond those that are forgiven.
    Instant decay_at;
    Instant check_at;
    Instant cleared_at = long_ago;
    int back_off = 1;
  };

  NetworkSet judged() const { return (incoming_ | limited_) - marked_; }
  bool overloaded(std::size_t network, Duration period) const;
  void tick_monitors(const Settings& settings, Duration period);
  double lag(Traffic traffic, std::size_t network) const;
  Reason judge_by_lag(std::size_t network, std::uint64_t lost, const Settings& settings,
                      Duration period);
  Reason judge_by_problems(std::size_t network, std::uint64_t lost, const Settings& settings,
                           Instant now);
  void fail_over(const Settings& settings, Instant now);
  void mark(std::size_t network, Reason reason, const Settings& settings, Instant now);

  std::array<Path, max_networks> paths_{};
  std::array<LagMonitor, 2> monitors_;  // By Traffic.
  Style style_ = Style::none;           // The peer's, which says what should arrive.
  NetworkSet incoming_;
  NetworkSet limited_;
  NetworkSet marked_;
  NetworkSet far_;
  NetworkSet stalled_;
  NetworkSet heard_;  // In this period, as is the next.
  NetworkSet probed_;
  BeaconMonitor beacons_;
  ProbeHistory probes_;
  Pace pace_;
  // Periods before the counts mean anything again: all of them, and those of tokens and messages.
  int settling_ = 0;
  int traffic_settling_ = 0;
  Duration skew_{};
};

}  // namespace rondo::rrp
