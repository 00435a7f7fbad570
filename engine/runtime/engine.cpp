#include <rondo/engine.hpp>

#include "engine/runtime/driver_settings.hpp"
#include "engine/runtime/runtime.hpp"

namespace rondo {

class Engine::State : public engine::Runtime {
  using Runtime::Runtime;
};

Engine::Engine(const Config& config, EngineOptions options) {
  engine::Plan plan = engine::plan_for(config, options);
  const drivers::Settings drivers = engine::driver_settings(plan, options.dpdk_ports);
  engine::Placement placement = engine::place(engine::placement_request(plan, drivers));
  const engine::PreferMemory near_the_token_core{placement.numa_node};
  state_ =
      std::make_unique<State>(std::move(plan), drivers, std::move(placement), std::move(options));
}

Engine::Engine(Engine&& other) noexcept = default;
Engine& Engine::operator=(Engine&& other) noexcept = default;
Engine::~Engine() = default;

std::uint32_t Engine::node() const { return static_cast<std::uint32_t>(state_->self()); }
std::vector<unsigned> Engine::spare_cpus() const { return state_->placement().control_cpus; }
Session Engine::connect(const SessionOptions& options) { return state_->connect(options); }
bool Engine::poll() { return state_->poll(); }
void Engine::reload(const Config& config) { state_->reload(config); }
bool Engine::stop() { return state_->stop(); }

void Engine::set_ring_enabled(std::uint32_t network, bool enabled) {
  state_->set_network_enabled(network, enabled);
}

std::string Engine::status_json() const {
  if (!state_->polled()) state_->catch_up();
  return engine::to_json(state_->report());
}

std::string Engine::metrics() const { return engine::to_metrics(state_->report()); }

}  // namespace rondo
