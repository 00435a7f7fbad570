#include "engine/runtime/ports.hpp"

#include <fmt/format.h>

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
    const IdleAction action = idle_strategy.after_turn(now, worked, !pipeline.token_core_sleeps());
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

Ports::Ports(const Envelope& envelope, const Placement& placement)
    : envelope_(envelope),
      send_buffers_(envelope.datagram_max(),
                    placement.poller_cpus.size() * drivers::Pipeline::held_max) {
  for (std::size_t network = 0; network < rrp::max_networks; ++network) {
    auto slot = std::make_unique<drivers::DeviceSlot>();
    ports_[network] = slots_[network] = slot.get();
    owned_[network] = std::move(slot);
  }
}

const PerNetwork<drivers::Port*>& Ports::start(const drivers::Settings& settings,
                                               const Placement& placement, Config::Idle idle) {
  if (placement.layout == CoreLayout::in_line) return ports_;
  for (const drivers::PortSettings& port : settings.ports) {
    // It takes its device up now, so that the link is not first seen to be down.
    slots_[port.network]->maintain(std::chrono::steady_clock::now());
    verifiers_.push_back(std::make_unique<PollerVerifier>(envelope_.keys()));
    drivers::Pipeline& pipeline = *pipelines_.emplace_back(drivers::make_pipeline(
        std::move(owned_[port.network]), send_buffers_, verifiers_.back().get()));
    ports_[port.network] = &pipeline.port();
    pollers_.push_back(start_thread(
        fmt::format("rondo-ring{}", port.network), {placement.poller_cpus[pollers_.size()]},
        [&pipeline, idle](const auto& stop) { run_poller(pipeline, idle, stop); }));
  }
  return ports_;
}

}  // namespace rondo::engine
