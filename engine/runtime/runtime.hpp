#pragma once

#include <memory>
#include <mutex>
#include <thread>

#include <rondo/engine.hpp>

#include "engine/runtime/background_writer.hpp"
#include "engine/runtime/device_manager.hpp"
#include "engine/runtime/host_requests.hpp"
#include "engine/runtime/plan.hpp"
#include "engine/runtime/resolver.hpp"
#include "engine/runtime/sleep_descriptor.hpp"
#include "engine/services/services.hpp"
#include "engine/telemetry/report.hpp"

namespace rondo::engine {

// One running node: it owns every part and every thread. rondo::Engine is its public face.
class Runtime {
 public:
  // Gives the config for `rondo reload`. Empty if there is nothing to read it from.
  using ConfigSource = std::function<FullConfig()>;

  // `resolver` has the names of the plan.
  Runtime(Plan plan, Resolver resolver, Placement placement, EngineOptions options,
          ConfigSource config_source);
  ~Runtime() { stop(); }

  srp::NodeId self() const { return envelope_.identity().node; }
  const Placement& placement() const { return placement_; }
  bool polled() const { return options_.polled; }
  Session connect(const SessionOptions& options, const NamedSettings& settings);
  bool poll();
  bool prepare_to_sleep();
  int descriptor() const { return sleep_descriptor_ ? sleep_descriptor_->get() : -1; }
  bool stop();
  HostRequests& requests() { return requests_; }

  // These hand a command to the token core and do not wait for it, since the caller may be the
  // thread that polls. The first two give the warnings on the new config.
  std::vector<std::string> reload(const FullConfig& config);
  std::vector<std::string> reread_config();
  void set_network_enabled(std::size_t network, bool enabled);

  // Waits, for a bounded time, until the core has run its commands and published afresh.
  void catch_up();
  Report report() const;

 private:
  void post_to_core(TokenCore::Commands::CoreCommand command);
  void run_core();
  void require_polled() const;
  void end_hosts_sleep();
  void run_listener(const std::stop_token& stop);
  ServiceHost service_host();
  void run_services(const std::stop_token& stop);
  void refuse_unless_reloadable(const Plan& next) const;
  DeviceManager::Wanted devices_for(const Plan& plan) const;
  void follow_addresses(const std::stop_token& stop);
  std::set<std::string> names_to_refresh() const;
  void take_addresses();
  void evict(Member member);
  std::string answer(const Request& request);
  void log_set_up();
  void log_keys();

  const EngineOptions options_;
  const ConfigSource config_source_;
  const Placement placement_;
  const Config::Idle idle_;
  const Instant started_;
  const Resolver resolver_;
  // What the node was sized and DPDK was started for.
  const std::uint32_t first_netmtu_;
  const bool with_hugepages_;

  mutable std::mutex plan_mutex_;  // Guards the next two.
  Plan plan_;
  std::vector<std::string> fingerprints_;

  std::optional<SleepDescriptor> sleep_descriptor_;  // When polled.
  bool host_sleeps_ = false;

  std::mutex catch_up_mutex_;
  std::optional<TokenCore::Commands::Ticket> catching_up_;
  std::once_flag stop_once_;
  std::atomic<bool> stopping_{false};

  // In the order of need: each may use those above it.
  Log log_;
  Envelope envelope_;
  StateFile state_;
  QuorumFile quorum_file_;
  Ports ports_;
  DeviceManager devices_;
  Hub hub_;
  HostRequests requests_;
  Services services_;
  Listener listener_;
  std::shared_ptr<FlightRecorder> recorder_;
  TokenCore core_;
  BackgroundWriter writer_;
  EventFd listener_stop_;
  std::jthread listener_thread_;
  std::jthread services_thread_;
  std::jthread address_thread_;
  std::jthread core_thread_;
};

NodeFacts facts_of(const Plan& plan);

inline ReaderTimeouts reader_timeouts(const Plan& plan) {
  return {plan.config.clients.timeout, plan.config.slow_reader_timeout};
}

// `config` as the options amend it, with its names as far as `resolver` finds them within
// `patience`. It keeps the addresses that are `in_use`, where it has a choice. Throws ConfigError.
Plan plan_for(FullConfig config, const EngineOptions& options, const Resolver& resolver,
              Duration patience, const std::vector<NetworkPlan>& in_use = {});

}  // namespace rondo::engine
