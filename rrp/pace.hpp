#pragma once

// Tells, for one peer, which networks would hold its packets up: those that are later than the
// best, or that lose some but too few to be marked. The peer is told, and sends less on them. None
// of this is a fault.
//
// A network that carries traffic has a queue, and an idle one has none. So a network is compared
// only with those that carry their full share. And a peer that sends little did not make the queue
// that its probes meet, so for it only the delay of the empty network counts.

#include "rrp/loss_meter.hpp"
#include "rrp/probe_history.hpp"

namespace rondo::rrp {

class Pace {
 public:
  // What a period ends with.
  struct Facts {
    const ProbeHistory& probes;
    NetworkSet in_use;
    NetworkSet busy;     // They carry their full share.
    NetworkSet no_data;  // They pass unicast alone.
    Duration period;
    Duration round_trip;   // By the best of the busy networks.
    double heaviest_load;  // Of any peer.
  };

  void on_packet(std::size_t network) { paths_[network].loss.on_packet(); }
  void on_probe(std::size_t network, std::uint32_t sent) { paths_[network].loss.on_probe(sent); }
  void tick(const Settings& settings, const Facts& facts);

  // The peer should send less on these.
  NetworkSet behind() const { return behind_; }
  // These are late by enough to be worth an operator's while.
  NetworkSet slow() const { return slow_; }
  // A measure of how much the peer has sent of late.
  double load() const;

 private:
  struct Path {
    LossMeter loss;
    int lossy_periods = 0;  // Counts down, as do the next three.
    int grace_periods = 0;
    int probation_periods = 0;
    int slow_periods = 0;
    int penalty = 0;
  };

  bool sends_little(const Facts& facts) const;
  bool is_outdone(std::size_t network, const Facts& facts) const;
  void judge_loss(std::size_t network, const Facts& facts);
  bool is_behind(std::size_t network, Style style, const Facts& facts) const;
  Duration margin(Duration least) const { return std::max(least, round_trip_ / 5); }
  bool is_far(std::size_t network, Duration least, const Facts& facts) const;
  bool is_late(std::size_t network, std::size_t copies, Duration least, const Facts& facts) const;

  std::array<Path, max_networks> paths_{};
  Duration round_trip_{};  // The longest of late.
  NetworkSet lossy_;
  NetworkSet behind_;
  NetworkSet slow_;
};

}  // namespace rondo::rrp
