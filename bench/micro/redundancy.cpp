// RRP's work for each message and token, between two nodes on two healthy rings.

#include "rrp/redundancy.hpp"

#include <benchmark/benchmark.h>

namespace rondo::bench {
namespace {

class RedundantPair {
 public:
  explicit RedundantPair(rrp::Style style)
      : near(settings(style), 1s, near_run), far_(settings(style), 1s, far_run) {
    for (rrp::Redundancy* node : {&near, &far_}) {
      node->set_addressed(0, rrp::RingSet::first(2));
      node->set_members(rrp::PeerSet::of(0));
    }
    Wire outward{far_, near_run, now};
    Wire back{near, far_run, now};
    for (; now < Instant{100ms}; now += 100us) {
      near.poll(outward, now);
      far_.poll(back, now);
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

    void send_probe(std::size_t /*peer*/, rrp::RingSet rings, const rrp::Probe& probe) const {
      for (const std::size_t ring : rings) to.on_probe(0, ring, from, probe, now);
    }
    static void path_changed(std::size_t /*peer*/, std::size_t /*ring*/, rrp::Reason /*why*/) {}
    static void ring_changed(std::size_t /*ring*/, rrp::Reason /*why*/) {}
  };

  static rrp::Settings settings(rrp::Style style) { return {.style = style, .rings = 2}; }

  rrp::Redundancy far_;
};

// One message out, and one in on the same rings.
void rrp_message(benchmark::State& state, rrp::Style style) {
  RedundantPair pair(style);
  while (state.KeepRunning()) {
    for (const std::size_t ring : pair.near.route_message(false).whole) {
      pair.near.on_packet(0, ring, rrp::Traffic::message);
    }
    benchmark::DoNotOptimize(pair);
  }
}
BENCHMARK_CAPTURE(rrp_message, active, rrp::Style::active);
BENCHMARK_CAPTURE(rrp_message, passive, rrp::Style::passive);

// A token routed, gathered from those rings, and passed up.
void rrp_token(benchmark::State& state, rrp::Style style) {
  RedundantPair pair(style);
  while (state.KeepRunning()) {
    const rrp::RingSet rings = pair.near.route_token(0, false);
    for (const std::size_t ring : rings) {
      pair.near.on_packet(0, ring, rrp::Traffic::token);
      ring == *rings ? pair.near.on_new_token(0, ring, pair.now) : pair.near.on_token_copy(ring);
    }
    benchmark::DoNotOptimize(pair.near.token_due(false));
    pair.near.on_token_passed();
  }
}
BENCHMARK_CAPTURE(rrp_token, active, rrp::Style::active);
BENCHMARK_CAPTURE(rrp_token, passive, rrp::Style::passive);

}  // namespace
}  // namespace rondo::bench
