#include "engine/runtime/ports.hpp"

#include <fmt/core.h>

#include "drivers/open.hpp"
#include "engine/placement/thread.hpp"
#include "engine/runtime/idle_strategy.hpp"

namespace rondo::engine {
namespace {

void run_poller(drivers::Pipeline& pipeline, Config::Idle idle, const std::stop_token& stop) {
  const std::stop_callback wake{stop, [&] { pipeline.interrupt(); }};
  IdleStrategy idle_strategy;
  while (!stop.stop_requested()) {
    const Instant now = std::chrono::steady_clock::now();
    const bool worked = pipeline.poll(now) > 0;
    if (idle == Config::Idle::spin) continue;
    const IdleAction action = idle_strategy.after_turn(now, worked, true);
    if (action == IdleAction::yield) std::this_thread::yield();
    if (action == IdleAction::sleep) {
      pipeline.wait(pipeline.device_wakes() ? drivers::maintain_interval
                                            : idle_strategy.poll_interval(now));
    }
  }
  // Bounded, because what arrives counts as work too.
  for (int turn = 0; turn < 1024; ++turn) {
    if (pipeline.poll(std::chrono::steady_clock::now()) == 0) break;
  }
}

}  // namespace

Ports::Ports(const drivers::Settings& settings, const Placement& placement, Config::Idle idle)
    : devices_(drivers::open_ports(settings)) {
  for (std::size_t network = 0; network < devices_.size(); ++network) {
    if (placement.layout == CoreLayout::in_line) {
      ports_.push_back(devices_[network].get());
      continue;
    }
    drivers::Pipeline& pipeline = *pipelines_.emplace_back(drivers::make_pipeline(
        std::move(devices_[network]), settings.ports[network].datagram_max()));
    ports_.push_back(&pipeline.port());
    pollers_.push_back(
        start_thread(fmt::format("rondo-ring{}", network), {placement.poller_cpus[network]},
                     [&pipeline, idle](const auto& stop) { run_poller(pipeline, idle, stop); }));
  }
}

}  // namespace rondo::engine
