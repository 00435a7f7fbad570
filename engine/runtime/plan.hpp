#pragma once

#include <optional>
#include <string>
#include <vector>

#include <rondo/config.hpp>
#include <sys/types.h>

#include "engine/config/full_config.hpp"
#include "engine/config/host.hpp"
#include "engine/groups/vote.hpp"
#include "engine/node/settings.hpp"

namespace rondo::engine {

struct NetworkPlan {
  std::size_t number = 0;
  std::string missing;  // If an address is not known yet, a sentence that says which.
  drivers::Endpoint local;
  std::optional<drivers::Endpoint> multicast;  // 255.255.255.255 for broadcast.
  std::optional<drivers::Endpoint> gateway;
  std::uint8_t prefix = 0;  // With a gateway: the config's, else the interface's, else 24.
  std::uint8_t ttl = 1;
  std::uint8_t dscp = 0;
  std::uint16_t vlan = 0;  // 0 is untagged.
  std::string device;      // Empty unless the config names devices.

  bool operator==(const NetworkPlan&) const = default;
};

// A config as it applies to one node on one host, with names looked up as far as they can be.
struct Plan {
  FullConfig given;
  FullConfig config;  // Effective: no default is open but `layout`, `socket` and `state_dir`.
  srp::NodeId self = srp::NodeId::nobody;
  std::uint32_t cluster = 0;
  NodeSettings node;
  std::vector<NetworkPlan> networks;  // Those in use.
  QuorumSettings quorum;
  std::vector<uid_t> uids;
  std::vector<gid_t> gids;
  std::vector<std::string> warnings;  // On names.
};

// Throws ConfigError. It may wait for DNS, so it belongs to the control plane.
Plan make_plan(const FullConfig& config, const HostFacts& host = this_host());

// Puts the addresses that are in use first, so that a new plan keeps them. The kernel lists the
// newest IPv6 address first, and that one may float between hosts.
HostFacts preferring(const std::vector<NetworkPlan>& in_use, HostFacts host);

// Empty if `next` may replace `running` by reload; else a sentence that names the key at fault.
// The key table says which keys a reload may change, but one network must stay as it is, and
// not a `faulty` one while any other works.
std::optional<std::string> needs_restart(const Plan& running, const Plan& next,
                                         rrp::NetworkSet faulty = {});

}  // namespace rondo::engine
