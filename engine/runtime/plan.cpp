#include "engine/runtime/plan.hpp"

#include <map>

#include <grp.h>
#include <netinet/in.h>
#include <pwd.h>

#include "engine/config/locate.hpp"
#include "engine/config/settle.hpp"
#include "engine/config/values.hpp"
#include "engine/ipc/handshake.hpp"

namespace rondo::engine {
namespace config {
namespace {

drivers::Endpoint on_port(Ip ip, const Config::Ring& network) {
  ip.port = static_cast<std::uint16_t>(network.port);
  return ip;
}

NetworkPlan plan_network(const Config& config, std::size_t index, const Ip& own,
                         const HostFacts& host) {
  const Config::Ring& network = config.rings[index];
  NetworkPlan plan{.local = on_port(own, network),
                   .gateway = parse_ip(network.gateway),
                   .ttl = static_cast<std::uint8_t>(network.ttl),
                   .dscp = static_cast<std::uint8_t>(network.dscp.value_or(config.ip_dscp)),
                   .vlan = static_cast<std::uint16_t>(network.vlan.value_or(0))};
  if (network.broadcast) plan.multicast = on_port(Ip::ipv4(INADDR_BROADCAST, 0), network);
  if (!network.mcastaddr.empty()) plan.multicast = on_port(*parse_ip(network.mcastaddr), network);
  if (plan.gateway) plan.prefix = 24;
  if (const HostFacts::Address* holder = holder_of(own, host)) {
    plan.interface = holder->interface;
    plan.prefix = holder->prefix;
  }
  if (network.prefix) plan.prefix = static_cast<std::uint8_t>(*network.prefix);
  if (!config.devices.empty()) plan.device = config.devices[index];
  return plan;
}

void plan_peers(Plan& plan, const Self& self) {
  const Config& config = plan.config;
  plan.node.open = config.nodes.empty() || !config.block_unlisted_ips;
  for (const Config::Node& node : config.nodes) {
    if (&node == self.entry) continue;
    ListedNode& peer = plan.node.peers.emplace_back();
    peer.id = srp::NodeId{node.id};
    for (std::size_t network = 0; network < config.rings.size(); ++network) {
      peer.addresses.at(network) =
          on_port(*parse_ip(node.addresses[network]), config.rings[network]);
    }
  }
}

QuorumSettings plan_quorum(const Config::Quorum& quorum, const Self& self) {
  return {.votes = self.entry != nullptr ? *self.entry->votes : *quorum.votes,
          .expected_votes = quorum.expected_votes.value_or(0),
          .two_node = quorum.two_node,
          .wait_for_all = *quorum.wait_for_all};
}

// Users' or groups' numbers, by getpwnam_r or getgrnam_r.
template <class Record, class Id>
std::vector<Id> account_ids(const std::vector<std::string>& names, const char* key, Id Record::* id,
                            int (*find)(const char*, Record*, char*, std::size_t, Record**)) {
  std::vector<Id> ids;
  std::vector<char> room(names.empty() ? 0 : std::size_t{1} << 20);
  for (const std::string& name : names) {
    Record record{};
    Record* found = nullptr;
    if (const auto number = parse_number(name); number && *number < UINT32_MAX) {
      ids.push_back(static_cast<Id>(*number));
    } else if (find(name.c_str(), &record, room.data(), room.size(), &found) == 0 && found) {
      ids.push_back(record.*id);
    } else {
      Report{}.refuse(key, "this host knows no \"{}\"; add the account, or write its number", name);
    }
  }
  return ids;
}

using Snapshot = std::map<Place, std::vector<std::string>>;

Snapshot fixed_settings(FullConfig config) {
  Snapshot settings;
  for_each_setting(config, [&](const Key& key, const Place& place, const Slot& slot) {
    if (key.role == Role::restart) settings[place] = show_values(key, slot);
  });
  return settings;
}

std::optional<std::string> first_fixed_change(const Plan& running, const Plan& next) {
  if (running.networks.size() != next.networks.size()) return "the number of rings";
  const Snapshot after = fixed_settings(next.config);
  for (const auto& [place, value] : fixed_settings(running.config)) {
    if (after.at(place) != value) return place.path;
  }
  for (std::size_t network = 0; network < running.networks.size(); ++network) {
    if (running.networks[network].local != next.networks[network].local) {
      return fmt::format("this node's ring{}_addr", network);
    }
  }
  return std::nullopt;
}

}  // namespace
}  // namespace config

Plan make_plan(const FullConfig& given, const HostFacts& host) {
  using namespace config;
  FullConfig looked_up = effective_full_config(given);
  look_up_names(looked_up, host);
  Plan plan{.config = effective_full_config(looked_up)};  // Again, now that names have addresses.
  const Self self = find_self(plan.config, host);
  plan.config.node = self.id;
  plan.self = srp::NodeId{self.id};
  plan.cluster = cluster_hash(plan.config);
  plan.node.srp = srp_settings(plan.config);
  plan.node.rrp = rrp_settings(plan.config);
  plan.node.capabilities = {this_release, enabled_features(plan.config)};

  std::size_t ip_header = 20;
  for (std::size_t network = 0; network < self.addresses.size(); ++network) {
    plan.networks.push_back(plan_network(plan.config, network, self.addresses[network], host));
    plan.node.multicast.at(network) = plan.networks.back().multicast;
    if (!self.addresses[network].is_ipv4()) ip_header = 40;
  }
  plan.datagram_max = plan.config.netmtu - ip_header - 8;
  plan_peers(plan, self);
  plan.quorum = plan_quorum(plan.config.quorum, self);

  plan.uids = account_ids(given.clients.users, "uidgid.uid", &passwd::pw_uid, getpwnam_r);
  plan.gids = account_ids(given.clients.groups, "uidgid.gid", &group::gr_gid, getgrnam_r);
  return plan;
}

std::optional<std::string> needs_restart(const Plan& running, const Plan& next) {
  const std::optional<std::string> changed = config::first_fixed_change(running, next);
  if (!changed) return std::nullopt;
  return fmt::format("a change of {} needs a restart", *changed);
}

}  // namespace rondo::engine
