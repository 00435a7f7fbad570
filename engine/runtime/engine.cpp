#include <pthread.h>
#include <rondo/engine.hpp>

#include "engine/runtime/driver_settings.hpp"
#include "engine/runtime/runtime.hpp"
#include "engine/runtime/succession.hpp"

namespace rondo {

namespace {

engine::Runtime::ConfigSource config_source_for(const Config& config, const EngineOptions& options,
                                                const NamedSettings& settings) {
  if (!options.read_config && !settings.source()) return {};
  return [config, settings, read_config = options.read_config, read_settings = settings.source()] {
    return engine::from_settings(read_config ? read_config() : config,
                                 read_settings ? read_settings() : settings);
  };
}

// Unlike getpid(), it costs poll() no system call.
unsigned forks_behind_us() {
  static unsigned count = 0;
  [[maybe_unused]] static const int registered =
      ::pthread_atfork(nullptr, nullptr, [] { ++count; });
  return count;
}

}  // namespace

class Engine::State : public engine::Runtime {
 public:
  using Runtime::Runtime;

  // A forked child has a copy of the memory, but none of the threads, and so must leave it alone.
  bool inherited() const { return forks_behind_us() != born_after_; }
  Runtime& own() {
    if (inherited()) throw std::logic_error("This engine belongs to the parent process.");
    return *this;
  }

 private:
  unsigned born_after_ = forks_behind_us();
};

Engine::Engine(const Config& config, EngineOptions options)
    : Engine(config, std::move(options), {}) {}

Engine::Engine(const Config& config,
               EngineOptions options,  // NOLINT(performance-unnecessary-value-param): released so.
               const NamedSettings& settings) {
  const engine::Resolver resolver;
  // The resolver's own timeouts end the wait before this does.
  const engine::Plan plan =
      engine::plan_for(engine::from_settings(config, settings), options, resolver, 60s);
  const auto source = config_source_for(config, options, settings);
  const drivers::Settings drivers = engine::driver_settings(plan, options.dpdk_ports);
  const engine::Placement placement = engine::place(engine::placement_request(plan, drivers));
  const engine::PreferMemory near_the_token_core{placement.numa_node};
  state_ = engine::start_when_free(
      [&] { return std::make_unique<State>(plan, resolver, placement, options, source); });
}

Engine::Engine(Engine&& other) noexcept = default;

Engine& Engine::operator=(Engine&& other) noexcept {
  if (this == &other) return *this;
  const Engine replaced{std::move(*this)};
  state_ = std::move(other.state_);
  return *this;
}

Engine::~Engine() {
  if (state_ && state_->inherited()) std::ignore = state_.release();
}

std::uint32_t Engine::node() const { return static_cast<std::uint32_t>(state_->self()); }
std::vector<unsigned> Engine::spare_cpus() const { return state_->placement().control_cpus; }
Session Engine::connect(const SessionOptions& options) { return connect_with(options, {}); }
bool Engine::poll() { return state_->own().poll(); }
bool Engine::prepare_to_sleep() { return state_->own().prepare_to_sleep(); }
int Engine::descriptor() const { return state_->descriptor(); }
void Engine::reload(const Config& config) { reload_with(config, {}); }
void Engine::reread_config() { state_->own().reread_config(); }
bool Engine::stop() { return state_->inherited() || state_->stop(); }

Session Engine::connect_with(const SessionOptions& options, const NamedSettings& settings) {
  return state_->own().connect(options, settings);
}

void Engine::reload_with(const Config& config, const NamedSettings& settings) {
  state_->own().reload(engine::from_settings(config, settings));
}

void Engine::set_ring_enabled(std::uint32_t network, bool enabled) {
  state_->own().set_network_enabled(network, enabled);
}

void Engine::set_request_handler(const std::function<void(HostRequest)>& handler) {
  state_->own().requests().set_handler(handler);
}

std::string Engine::status_json() const {
  if (!state_->polled()) state_->own().catch_up();
  return engine::to_json(state_->own().report());
}

std::string Engine::metrics() const { return engine::to_metrics(state_->own().report()); }

}  // namespace rondo
