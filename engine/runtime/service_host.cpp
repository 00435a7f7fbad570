// How a running node serves the services of corosync's libraries.

#include "engine/runtime/runtime.hpp"

namespace rondo::engine {
namespace {

// Whoever kills a node wants it gone, whatever its clients have yet to send or read.
constexpr Duration killed_stop_timeout = 200ms;

}  // namespace

NodeFacts facts_of(const Plan& plan) {
  return {plan.self, plan.config, plan.quorum, {.uids = plan.uids, .gids = plan.gids}};
}

ServiceHost Runtime::service_host() {
  return {
      .report = [this] { return report(); },
      .submit =
          [this](const NodeCommand& command) {
            post_to_core([command](TokenCore& core) { core.submit(command); });
          },
      .call_device =
          [this](const DeviceCall& call) {
            post_to_core([call](TokenCore& core) { core.call_device(call); });
          },
      .grant = [this](Access access) { listener_.set_granted(std::move(access)); },
      .log = [this](LogLevel level, const std::string& line) { log_.write(level, line); },
      .takes_requests = [this] { return requests_.has_handler(); },
      .request =
          [this](HostRequest request) {
            if (request == HostRequest::killed) core_.request_stop(killed_stop_timeout);
            requests_.pass_on(request);
          },
      .reload = [this] { reread_config(); },
  };
}

void Runtime::run_services(const std::stop_token& stop) {
  services_.run(stop, {core_.news_descriptor(), [this] { return core_.take_news(); }});
}

}  // namespace rondo::engine
