#include <filesystem>

#include <fmt/format.h>
#include <rondo/engine.hpp>

#include "apps/rondo/bench/histogram.hpp"
#include "bench/memif/unordered_node.hpp"
#include "bench/numbered_session.hpp"
#include "bench/ring_loads.hpp"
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

// It sends every frame on both.
std::vector<double> ring_loads(const UnorderedNode& /*node*/) { return {0, 0}; }
using bench::ring_loads;

template <class Node>
class Exchange {
 public:
  Exchange(Node& node, const End& end, const EngineRun& run)
      : node_(node),
        end_(end),
        session_(node.connect(), run.size, run.safe ? Guarantee::safe : Guarantee::agreed) {}

  double run() {
    engine::pin_thread({end_.cpu});
    while (session_.members() < 2) turn();
    return end_.node == 1 ? lead() : follow();
  }

 private:
  using Clock = std::chrono::steady_clock;

  double lead() {
    while (!run_period(warm_up)) continue;
    while (!run_period(end_.length)) continue;
    finish();
    const auto messages = static_cast<double>(session_.sent() - sent_before_);
    return end_.round_trips ? to_microseconds(trips_.quantile(0.5))
                            : messages / to_seconds(Clock::now() - began_);
  }

  double follow() {
    while (!session_.ended(1)) {
      turn();
      if (end_.round_trips && !session_.ended(1) && session_.sent() < session_.received(1))
        session_.send();
    }
    finish();
    return 0;
  }

  // True if the two rings carried the same load.
  bool run_period(Duration length) {
    constexpr std::size_t burst_bytes = 32 << 10;
    const std::vector before = ring_loads(node_);
    trips_ = {};
    sent_before_ = session_.sent();
    began_ = Clock::now();
    for (Instant now = began_; now < began_ + length; now = Clock::now()) {
      if (end_.round_trips) {
        for (session_.send(); session_.received(2) < session_.sent();) turn();
        trips_.add(Clock::now() - now);
      } else {
        for (session_.send_burst(burst_bytes); turn();) continue;
      }
    }
    return even_loads(before, ring_loads(node_));
  }

  // Node 2 ends only once it has had everything.
  void finish() {
    while (!session_.send(true)) turn();
    while (!session_.ended(1) || !session_.ended(2)) turn();
  }

  bool turn() {
    node_.poll();
    return session_.receive();
  }

  Node& node_;
  const End& end_;
  NumberedSession session_;

  // Of the last period.
  Histogram trips_;
  std::uint64_t sent_before_ = 0;
  Instant began_;
};

}  // namespace

double run_engine(const End& end, const EngineRun& run) {
  Engine node{config_for(end, run), {.polled = true}};
  return Exchange{node, end, run}.run();
}

double run_unordered(const End& end, const EngineRun& run) {
  UnorderedNode node{end, run.sealed};
  return Exchange{node, end, run}.run();
}

}  // namespace rondo::bench
