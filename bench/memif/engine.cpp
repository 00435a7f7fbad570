#include <filesystem>

#include <fmt/format.h>
#include <rondo/engine.hpp>

#include "apps/rondo/bench/histogram.hpp"
#include "bench/memif/bare_memif.hpp"
#include "bench/numbered_session.hpp"
#include "engine/groups/run.hpp"
#include "engine/placement/placement.hpp"
#include "engine/seal/crc32c.hpp"

namespace rondo::bench {
namespace {

constexpr std::size_t burst_bytes = 32 << 10;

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

}  // namespace

double run_engine(const End& end, const EngineRun& run) {
  using Clock = std::chrono::steady_clock;
  Engine node{config_for(end, run), {.polled = true}};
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

double run_bound(const End& end, const EngineRun& run) {
  using Clock = std::chrono::steady_clock;
  constexpr std::size_t packet_payload = 1388;  // At an MTU of 1500, in the clear.
  constexpr std::array<std::byte, 1440> datagram{};
  BareMemif memif{end, End::engine_networks};
  if (end.node != 1) return memif.answer(), 0;
  Engine node{config_for(end, run), {.polled = true}};
  engine::pin_thread({end.cpu});
  NumberedSession session{node.connect(), run.size};
  const auto turn = [&] { return node.poll(), session.receive(); };
  while (session.members() < 1) turn();

  const Instant began = Clock::now();
  for (std::uint64_t packets = 0; Clock::now() < began + end.length;) {
    for (session.send_burst(burst_bytes); turn();) continue;
    const std::uint64_t due =
        session.received(1) * (engine::short_prefix + run.size) / packet_payload;
    for (; packets + BareMemif::burst <= due; packets += BareMemif::burst) {
      for (int each = 0; each < BareMemif::burst; ++each) engine::crc32c(datagram);
      memif.send(BareMemif::Kind::flood, BareMemif::burst, BareMemif::full_frame);
    }
  }
  memif.say_goodbye();
  return static_cast<double>(session.received(1)) / to_seconds(Clock::now() - began);
}

}  // namespace rondo::bench
