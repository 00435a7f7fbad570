#include <filesystem>

#include <fmt/format.h>
#include <nlohmann/json.hpp>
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

// Bytes sent on each ring, as of a tenth of a second ago at most.
std::array<double, 2> ring_loads(const Engine& engine) {
  const nlohmann::json rings = nlohmann::json::parse(engine.status_json())["rings"];
  return {rings[0]["counters"]["tx_bytes"], rings[1]["counters"]["tx_bytes"]};
}

// It sends every frame on both.
std::array<double, 2> ring_loads(const UnorderedNode& /*node*/) { return {}; }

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

  // A ring that came up late, or that a stall has set back, goes without its copies for a while.
  // That is less work than the case is meant to be, so such a period is run again.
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
    const std::array before = ring_loads(node_);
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
    const std::array after = ring_loads(node_);
    const auto [less, more] = std::minmax({after[0] - before[0], after[1] - before[1]});
    return less >= 0.99 * more;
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
