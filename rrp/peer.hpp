#pragma once

// What this node knows of one other node: whether the two hear each other, and over which networks.
// They learn it from the probes that each sends the other once a period.
//
// The papers have no admission. Here a run of the peer is ignored until it echoes a fresh probe of
// ours. Probes are full-size, so that one test shows that both directions work, that they pass
// whole frames, and that the packet is not a recording. To SRP an ignored packet is a lost one,
// which it survives.

#include "rrp/health.hpp"
#include "rrp/probe.hpp"

namespace rondo::rrp {

// What is true of this node towards every peer.
struct Local {
  Settings settings;
  Duration token{};
  srp::Incarnation incarnation = srp::Incarnation::none;
  srp::Capabilities capabilities;
  std::size_t packet_max = 0;   // The largest that it takes.
  std::size_t packet_size = 0;  // The largest that every peer in contact takes as well.
  NetworkSet down;
  NetworkSet limited;  // By their budgets.
  Loads loads;
  std::array<AdminState, max_networks> admin_states{};

  NetworkSet disabled() const;
};

enum class Probed : std::uint8_t {
  unproven,  // The sender's run has not shown that it hears us.
  admitted,  // It just has, for the first time.
  accepted,
};

class Peer {
 public:
  Probed on_probe(const Local& local, std::size_t network, srp::Incarnation from,
                  const Probe& probe, Instant now);
  void on_packet(std::size_t network, Traffic traffic, Instant now) {
    health_.on_packet(network, traffic, now);
    quiet_.set(network, false);
  }
  void on_skew(std::size_t network, Duration skew) { health_.on_skew(network, skew); }

  void set_addressed(NetworkSet networks) { addressed_ = networks; }
  // These missed a token, and are not waited for until they bring something.
  void set_quiet(NetworkSet networks) { quiet_ = quiet_ | networks; }
  void clear_fault(std::size_t network, Reason reason, Instant now) {
    health_.clear(network, reason, now);
  }

  // Runs the timers. Gives the probe to send on probe_networks(), if one is due or we have news.
  std::optional<Probe> poll(const Local& local, Duration period, Instant now);
  Instant deadline() const { return tick_at_; }
  void restart_period() { tick_at_ = long_ago; }

  // Notes each path's state, and returns the networks on which it has changed.
  NetworkSet update_status(const Local& local, Instant now);
  PathStatus status(std::size_t network) const;
  Reason reason(std::size_t network) const { return paths_[network].reason; }

  // The longer of its `token` and ours.
  Duration token(const Local& local) const { return std::max(local.token, report_.token); }
  Style style() const { return report_.style; }
  // The largest packet that it takes, while it is there. This is known before it is admitted, since
  // it could not hear a larger probe.
  std::size_t packet_max(const Local& local, Instant now) const {
    return now - packet_max_at_ < 2 * token(local) ? packet_max_ : SIZE_MAX;
  }
  void keep_packet_max(Instant now) { packet_max_at_ = now; }
  // The largest that it sends, or zero if it does not say.
  std::size_t packet_size() const { return report_.packet_size; }
  // When both its probes and its beacons were last known to arrive, since a ring needs both.
  Instant in_contact_at(const Local& local) const;
  // True once each time that its beacons go missing while it is reachable.
  bool take_beacons_missing();

  // Bit n: n periods ago a probe or a beacon was lost or very late, in either direction and on
  // every network in use.
  std::uint32_t missed() const { return missed_; }
  // The networks on which it asks us to send less, and those on which it misses some packets.
  // Loss on the way here counts too, as a mark does, since one of the two may send too little to
  // tell.
  NetworkSet behind() const {
    return report_.behind | (health_.pace().lossy() & health_.pace().behind());
  }
  NetworkSet lossy() const { return report_.lossy | health_.pace().lossy(); }
  void add_load_to(Loads& loads) const { health_.pace().add_to(loads); }
  bool far(std::size_t network) const { return health_.far(network); }
  // The networks that have turned slow, or ceased to be, since the last call.
  NetworkSet take_pace_changes();

  bool reachable() const { return reachable_; }
  srp::Incarnation incarnation() const { return admitted_; }
  // Of the admitted run.
  const srp::Capabilities& capabilities() const { return capabilities_; }
  // The networks that packets to it take now.
  NetworkSet routable(const Local& local) const;
  NetworkSet probe_networks(const Local& local) const { return addressed_ - local.down; }
  NetworkSet incoming(const Local& local) const { return health_.watched() - local.down; }
  NetworkSet quiet() const { return quiet_; }
  Duration skew() const { return health_.skew(); }

 private:
  struct Heard {
    Instant stamp = long_ago;
    Instant at = long_ago;
  };

  Instant echoed_stamp(const Local& local, const Probe& probe, Instant now) const;
  void admit(srp::Incarnation incarnation, Instant now);
  Reason current_reason(const Local& local, std::size_t network) const;
  void take_packet_max(const Probe& probe, Instant now);
  void take_report(const Local& local, const Probe& probe, Instant now);
  bool link_failed(const Local& local, Duration period, Instant now) const;
  Duration loaded_round_trip() const;
  Instant probed_at() const;
  Duration beacon_period() const;
  bool beacon_overdue(Instant now) const;
  NetworkSet refused_there() const;
  NetworkSet refused_here(const Local& local) const;
  NetworkSet usable(const Local& local) const;
  NetworkSet evenly_used(const Local& local) const;
  Probe make_probe(const Local& local, Duration period, Instant now);

  srp::Incarnation admitted_ = srp::Incarnation::none;
  srp::Capabilities capabilities_;
  Instant admitted_at_ = long_ago;
  srp::Incarnation candidate_ = srp::Incarnation::none;
  Instant candidate_stamp_ = long_ago;
  Instant proven_at_ = long_ago;
  bool reachable_ = false;
  bool beacons_missing_ = false;
  Probe report_;  // The newest that was meant for us.
  std::size_t packet_max_ = SIZE_MAX;
  Instant packet_max_at_ = long_ago;
  Duration period_{};
  Duration round_trip_{};     // By the best network.
  Duration echo_held_{};      // How long the peer had been without a probe of ours.
  std::uint32_t missed_ = 0;  // A bit for each period.

  Health health_;
  NetworkSet addressed_;
  NetworkSet quiet_;
  std::array<Heard, max_networks> heard_{};
  std::array<PathStatus, max_networks> paths_{
      {{Reason::silent}, {Reason::silent}, {Reason::silent}, {Reason::silent}}};

  Instant tick_at_ = long_ago;
  Probe last_sent_;  // The last that we sent.
  bool owes_answer_ = false;
  int spare_probes_ = 0;  // Beyond the periodic one; bounds what a peer can provoke.
};

}  // namespace rondo::rrp
