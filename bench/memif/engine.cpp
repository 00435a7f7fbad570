#include <filesystem>

#include <fmt/format.h>
#include <rondo/engine.hpp>

#include "apps/rondo/bench/histogram.hpp"
#include "bench/memif/unordered_node.hpp"
#include "bench/numbered_session.hpp"
#include "engine/placement/placement.hpp"

namespace rondo::bench {
namespace {

Config config_for(const End& end, const EngineRun& run) {
  Config config;
  config.cluster_name = "bench";
  config.node = end.node;
  config.netmtu = run.mtu;
  config.rrp.mode = Config::RrpMode::active;
  config.devices = {end.device(0), end.device(1)};
  for (const std::uint32_t id : {1U, 2U})
    config.nodes.push_back({id, {fmt::format("198.18.0.{}", id), fmt::format("198.18.1.{}", id)}});
  if (run.sealed) config.sealing = {.enabled = true, .key = std::string(128, 'k')};
  config.state_dir = fmt::format("{}/state{}", end.folder, end.node);
  std::filesystem::create_directories(config.state_dir);
  return config;
}

template <class Node>
double exchange(Node& node, const End& end, const EngineRun& run) {
  using Clock = std::chrono::steady_clock;
  constexpr std::size_t burst_bytes = 32 << 10;
  engine::pin_thread({end.cpu});
  NumberedSession session{node.connect(), run.size, run.safe ? Guarantee::safe : Guarantee::agreed};
  const auto turn = [&] { return node.poll(), session.receive(); };
  while (session.members() < 2) turn();

  Histogram trips;
  const Instant began = Clock::now();
  while (end.node != 1 && !session.ended(1)) {
    turn();
    if (end.round_trips && !session.ended(1) && session.sent() < session.received(1))
      session.send();
  }
  for (Instant now = began; end.node == 1 && now < began + end.length; now = Clock::now()) {
    if (end.round_trips) {
      for (session.send(); session.received(2) < session.sent();) turn();
      trips.add(Clock::now() - now);
    } else {
      for (session.send_burst(burst_bytes); turn();) continue;
    }
  }
  // Node 2 ends only once it has had everything.
  while (!session.send(true)) turn();
  while (!session.ended(1) || !session.ended(2)) turn();
  if (end.node != 1) return 0;
  return end.round_trips
             ? to_microseconds(trips.quantile(0.5))
             : static_cast<double>(session.received(1)) / to_seconds(Clock::now() - began);
}

}  // namespace

double run_engine(const End& end, const EngineRun& run) {
  Engine node{config_for(end, run), {.polled = true}};
  return exchange(node, end, run);
}

double run_unordered(const End& end, const EngineRun& run) {
  UnorderedNode node{end};
  return exchange(node, end, run);
}

}  // namespace rondo::bench
