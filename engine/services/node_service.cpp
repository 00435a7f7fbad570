#include "engine/services/node_service.hpp"

#include <set>

#include <fmt/format.h>

#include "engine/services/links.hpp"
#include "engine/text/printable.hpp"

namespace rondo::engine {

void NodeService::serve(const ServiceRequest& request) {
  const CallerId caller = request.caller;
  const auto node = FieldReader(request.arguments).get<std::uint32_t>();
  switch (request.call) {
    case Call::local_node:
      return callers_.reply(caller, Outcome::ok, pack(facts_.self));
    case Call::node_addresses:
      return give_addresses(caller, node != 0 ? node : facts_.config.node);
    case Call::node_status:
      return give_node_status(caller, node);
    case Call::network_status:
      return give_network_status(caller);
    case Call::kill_node:
      return kill(request);
    case Call::reload:
      return commands_.run(request, {.kind = NodeCommand::Kind::reload},
                           [this, caller] { reload_callers_.emplace(reloads_wanted_, caller); });
    case Call::reopen_logs:
      return reopen_logs(request);
    default:
      return callers_.reply(caller, Outcome::unsupported);
  }
}

// Programs read `totem.transport`, and then expect the answers in that transport's form.
bool NodeService::shows_knet() const {
  return std::ranges::none_of(facts_.config.file_keys, [](const auto& key) {
    return key.first == "totem.transport" && key.second.starts_with("udp");
  });
}

void NodeService::give_addresses(CallerId caller, std::uint32_t node) {
  std::string results;
  for (const Link& link : links_to(host_.report(), node)) {
    if (!link.remote.empty()) results += pack(link.remote);
  }
  callers_.reply(caller, results.empty() ? Outcome::not_found : Outcome::ok, results);
}

void NodeService::give_node_status(CallerId caller, std::uint32_t node) {
  const std::vector<Link> links = links_to(host_.report(), node);
  if (links.empty() && shows_knet()) return callers_.reply(caller, Outcome::failed);
  const auto connected = [](const Link& link) { return link.status.connected != 0; };
  std::string results = pack(std::uint32_t{std::ranges::any_of(links, connected)});
  for (const Link& link : links) {
    results += shows_knet() ? pack(link.status, link.local, link.remote)
                            : pack(link.status, link.remote, std::string{});
  }
  callers_.reply(caller, Outcome::ok, results);
}

// With knet the state has a character for each node: n for this one, 3 if it is connected, else 1.
void NodeService::give_network_status(CallerId caller) {
  const Report report = host_.report();
  const NodeStatus& status = report.snapshot.node;
  std::set<std::uint32_t> nodes{report.config.node};
  for (const PeerStatus& peer : std::span{status.peers}.first(status.peer_count))
    nodes.insert(static_cast<std::uint32_t>(peer.id));
  std::string results;
  std::size_t index = 0;
  for (const Link& own : links_to(report, report.config.node)) {
    std::string state;
    for (const std::uint32_t node : nodes) {
      const bool connected = links_to(report, node).at(index).status.connected != 0;
      state += node == report.config.node ? "n" : connected ? "3" : "1";
    }
    const bool faulty = rrp::is_fault(status.networks.at(own.status.network));
    if (!shows_knet()) state = faulty ? "FAULTY" : "OK";
    results += pack(fmt::format("{} {}", own.status.network, own.local), state);
    ++index;
  }
  callers_.reply(caller, Outcome::ok, results);
}

void NodeService::kill(const ServiceRequest& request) {
  FieldReader arguments(request.arguments);
  NodeCommand command{.kind = NodeCommand::Kind::kill, .node = arguments.get<srp::NodeId>()};
  const std::string reason = arguments.text();
  if (reason.size() >= command.reason.size())
    return callers_.reply(request.caller, Outcome::bad_name);
  std::ranges::copy(reason, command.reason.begin());
  commands_.run(request, command);
}

void NodeService::follow_kill(const CommandStatus& status) {
  if (status.killed_by == srp::NodeId::nobody || std::exchange(killed_, true)) return;
  const std::string reason(status.kill_reason.begin(), std::ranges::find(status.kill_reason, '\0'));
  host_.log(LogLevel::error,
            fmt::format("Killed by node {}: {}", static_cast<std::uint32_t>(status.killed_by),
                        printable(reason)));
  callers_.close();
  host_.request(HostRequest::killed);
}

void NodeService::reopen_logs(const ServiceRequest& request) {
  if (!request.privileged) return callers_.reply(request.caller, Outcome::denied);
  if (!host_.takes_requests()) return callers_.reply(request.caller, Outcome::unsupported);
  mailbox_.run_aside([this] { host_.request(HostRequest::reopen_logs); },
                     [this, caller = request.caller](bool failed) {
                       callers_.reply(caller, failed ? Outcome::failed : Outcome::ok);
                     });
}

void NodeService::follow_reloads(const CommandStatus& status) {
  if (std::exchange(reloads_wanted_, status.reloads) != status.reloads && !reloading_)
    start_reload();
}

// One that is asked for meanwhile may be for a newer file, so it is not left out.
void NodeService::start_reload() {
  mailbox_.run_aside(host_.reload, [this, covered = reloads_wanted_](bool failed) {
    reloading_ = false;
    const auto end = reload_callers_.upper_bound(covered);
    for (auto at = reload_callers_.begin(); at != end; at = reload_callers_.erase(at))
      callers_.reply(at->second, failed ? Outcome::invalid : Outcome::ok);
    if (reloads_wanted_ > covered) start_reload();
  });
  reloading_ = true;
}

}  // namespace rondo::engine
