// RRP's work for each message and token, between two nodes on two healthy networks.

#include "rrp/redundancy.hpp"

#include <benchmark/benchmark.h>

namespace rondo::bench {
namespace {

// RRP looks at a packet's kind and size alone.
template <srp::Kind kind, std::size_t size>
constexpr std::array<std::byte, size> packet{static_cast<std::byte>(kind)};

class RedundantPair {
 public:
  explicit RedundantPair(rrp::Style style)
      : near(settings(style), 1s, near_run), far_(settings(style), 1s, far_run) {
    for (rrp::Redundancy* node : {&near, &far_}) {
      node->set_addressed(0, rrp::NetworkSet::first(2));
      node->set_members(rrp::PeerSet::of(0));
    }
    Wire outward{far_, near_run, now};
    Wire back{near, far_run, now};
    for (; now < Instant{100ms}; now += 100us) {
      near.poll(outward, 10us, now);
      far_.poll(back, 10us, now);
    }
    RONDO_ASSERT(!near.reach(0).empty() && !near.reach(1).empty());
  }

  rrp::Redundancy near;
  Instant now;

 private:
  static constexpr srp::Incarnation near_run{1};
  static constexpr srp::Incarnation far_run{2};

  struct Wire {
    rrp::Redundancy& to;
    srp::Incarnation from;
    const Instant& now;

    void send_probe(std::size_t /*peer*/, rrp::NetworkSet networks, const rrp::Probe& probe) const {
      for (const std::size_t network : networks) to.on_probe(0, network, from, probe, now);
    }
    static void path_changed(std::size_t /*peer*/, std::size_t /*network*/, rrp::Reason /*why*/) {}
    static void network_changed(std::size_t /*network*/, rrp::Reason /*why*/) {}
    static void pace_changed(std::size_t /*peer*/, std::size_t /*network*/, bool /*slow*/) {}
    static void beacons_missing(std::size_t /*peer*/) {}
  };

  static rrp::Settings settings(rrp::Style style) { return {.style = style, .networks = 2}; }

  rrp::Redundancy far_;
};

// One message out, and one in on the same networks.
void rrp_message(benchmark::State& state, rrp::Style style) {
  RedundantPair pair(style);
  while (state.KeepRunning()) {
    for (const std::size_t network :
         pair.near.route_message(packet<srp::Kind::message, 1400>, srp::Replication::configured)
             .whole) {
      pair.near.on_packet(0, network, rrp::Traffic::message, pair.now);
    }
    benchmark::DoNotOptimize(pair);
  }
}
BENCHMARK_CAPTURE(rrp_message, active, rrp::Style::active);
BENCHMARK_CAPTURE(rrp_message, passive, rrp::Style::passive);

// A token routed, gathered from those networks, and passed up.
void rrp_token(benchmark::State& state, rrp::Style style) {
  RedundantPair pair(style);
  while (state.KeepRunning()) {
    const rrp::NetworkSet networks =
        pair.near.route_token(0, packet<srp::Kind::token, 100>, srp::Replication::configured);
    for (const std::size_t network : networks) {
      pair.near.on_packet(0, network, rrp::Traffic::token, pair.now);
      network == *networks ? pair.near.on_new_token(0, network, pair.now)
                           : pair.near.on_token_copy(network);
    }
    benchmark::DoNotOptimize(pair.near.token_due(false));
    pair.near.on_token_passed();
  }
}
BENCHMARK_CAPTURE(rrp_token, active, rrp::Style::active);
BENCHMARK_CAPTURE(rrp_token, passive, rrp::Style::passive);

}  // namespace
}  // namespace rondo::bench
