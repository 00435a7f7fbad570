#pragma once

#include <rondo/config.hpp>

#include "engine/config/address.hpp"
#include "engine/config/full_config.hpp"
#include "engine/config/host.hpp"

// Finds a settled config's addresses in the world, and this host among its nodes.
namespace rondo::engine::config {

// Puts an address in the place of each host name.
void look_up_names(FullConfig& config, const HostFacts& host);

struct Self {
  std::uint32_t id = 0;
  std::vector<Ip> addresses;            // For each network.
  const Config::Node* entry = nullptr;  // Null if no nodes are listed.
};

Self find_self(const Config& config, const HostFacts& host);

// The interface address that `ip` is, or lies on loopback with. Null if the kernel has none.
const HostFacts::Address* holder_of(const Ip& ip, const HostFacts& host);

}  // namespace rondo::engine::config
