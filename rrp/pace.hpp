#pragma once

// Tells, for one peer, which networks would hold its packets up: those that are later than the
// best, or that lose some but too few to be marked. The peer is told, and sends less on them. None
// of this is a fault.
//
// A network that carries traffic has a queue, and an idle one has none. So the probes of a peer
// that sends much are compared only among the networks that carry its full share. A peer that sends
// little did not make the queue that its probes meet, and for it the least delay counts.

#include "rrp/loss_meter.hpp"
#include "rrp/probe_history.hpp"

namespace rondo::rrp {

// What has come to this node in about the last 16 periods.
struct Loads {
  double heaviest_peer = 0;
  // On each network, from all peers. Packets are tokens and messages.
  std::array<double, max_networks> packets{};
  std::array<double, max_networks> messages{};
};

class Pace {
 public:
  // What a period ends with.
  struct Facts {
    const ProbeHistory& probes;
    NetworkSet in_use;
    NetworkSet busy;     // They carry their full share.
    NetworkSet no_data;  // They pass unicast alone.
    Duration period;
    Duration round_trip;  // By the best of the busy networks.
    const Loads& loads;
  };

  void on_packet(std::size_t network, Traffic traffic) {
    Path& path = paths_[network];
    path.loss.on_packet();
    path.packets += 1;
    path.messages += traffic == Traffic::message ? 1 : 0;
  }
  void on_probe(std::size_t network, const Probe& probe) {
    paths_[network].loss.on_probe(probe.round, probe.sent[network]);
    turns_ = std::max<std::size_t>(probe.networks, 2);
  }
  void on_marked(std::size_t network);
  void tick(std::size_t networks, Style style, const Facts& facts);

  // The peer should send less on these.
  NetworkSet behind() const { return behind_; }
  NetworkSet lossy() const { return lossy_; }
  // These are late by enough to be worth an operator's while.
  NetworkSet slow() const { return slow_; }
  void add_to(Loads& loads) const;

 private:
  struct Path {
    LossMeter loss;
    double packets = 0;  // As in Loads.
    double messages = 0;
    int lossy_periods = 0;  // Counts down, as do the next three.
    int grace_periods = 0;
    int probation_periods = 0;
    int slow_periods = 0;
    int penalty = 0;

    void penalise();
  };

  double load() const;
  bool sends_little(const Facts& facts) const;
  NetworkSet comparable_with(std::size_t network, const Facts& facts) const;
  bool is_outdone(std::size_t network, const Facts& facts) const;
  void judge_loss(std::size_t network, const Facts& facts);
  bool is_behind(std::size_t network, Style style, const Facts& facts) const;
  Duration margin(Duration least) const { return std::max(least, round_trip_ / 5); }
  bool is_far(std::size_t network, Duration least, const Facts& facts) const;
  bool is_late(std::size_t network, std::size_t copies, Duration least, const Facts& facts) const;

  std::array<Path, max_networks> paths_{};
  Duration round_trip_{};  // The longest of late.
  std::size_t turns_ = 2;  // In so many rounds the peer has probed each network first.
  NetworkSet lossy_;
  NetworkSet behind_;
  NetworkSet slow_;
};

}  // namespace rondo::rrp
