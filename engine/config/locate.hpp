#pragma once

#include <map>
#include <set>
#include <variant>

#include <rondo/config.hpp>

#include "engine/config/address.hpp"
#include "engine/config/full_config.hpp"
#include "engine/config/host.hpp"
#include "engine/config/report.hpp"

// Finds a settled config's addresses in the world, and this host among its nodes.
namespace rondo::engine::config {

std::set<std::string> host_names_in(FullConfig config);
// Puts an address in the place of each host name that has one.
void look_up_names(FullConfig& config, const HostFacts& host, Report& report);

// This node's address on a network, or else a sentence on why it has none yet.
using OwnAddress = std::variant<Ip, std::string>;

struct Self {
  std::uint32_t id = 0;
  std::map<std::size_t, OwnAddress> addresses;  // For each network in use.
  const Config::Node* entry = nullptr;          // Null if no nodes are listed.
};

std::string no_address_for(const std::string& name);

Self find_self(const Config& config, const HostFacts& host);

// The interface address that `ip` is, or lies on loopback with. Null if the kernel has none.
const HostFacts::Address* holder_of(const Ip& ip, const HostFacts& host);

}  // namespace rondo::engine::config
