#pragma once

#include <array>

#include "engine/config/keys.hpp"
#include "rrp/settings.hpp"

namespace rondo::engine::config {

struct Member {
  std::string address;
  std::uint32_t line;
};

// For each network, in the file's order.
using Members = std::array<std::vector<Member>, rrp::max_networks>;

// Turns what corosync 1, 2 and 3 say in different ways into the one way of Config.
void fold_dialect(FullConfig& config, const Dialect& dialect, const Members& members,
                  Report& report);

}  // namespace rondo::engine::config
