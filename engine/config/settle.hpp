#pragma once

#include <rondo/config.hpp>

#include "engine/config/full_config.hpp"
#include "engine/config/report.hpp"
#include "rrp/settings.hpp"
#include "srp/features.hpp"
#include "srp/settings.hpp"

// The checks on a whole Config, from a file or from code. Each also fills in its part's defaults,
// and changes nothing when it is run on its own result.
namespace rondo::engine::config {

void settle(FullConfig& config, Report& report);

// The parts of settle(), in its order.
void settle_network(Config& config, Report& report);
void settle_timers(Config& config, Report& report);
void settle_rrp(FullConfig& config, Report& report);
void settle_quorum(FullConfig& config, Report& report);

// With any gaps in their numbers.
std::size_t network_count(const Config& config);
// Those that have an address of any kind. `devices` and `cores` go by their order.
rrp::NetworkSet networks_in_use(const Config& config);
// Some node has no address on it in the list, so each finds its own by `bindnetaddr`.
bool is_learnt(const Config& config, std::size_t network);
// Empty if it has none.
std::string address_on(const Config::Node& node, std::size_t network);
// Some network has `mcastaddr` or `broadcast`.
bool names_a_group(const Config& config);
std::uint32_t cluster_hash(const Config& config);
// As given, or else from its address; 0 if that is not yet known.
std::uint32_t id_of(const Config::Node& node, const Config& config);
// The ids in a value of `auto_tie_breaker_node`. Empty unless it is a list of them.
std::vector<std::uint32_t> listed_tie_breakers(const std::string& value);

// Of a settled config.
srp::Settings srp_settings(const Config& config);
rrp::Settings rrp_settings(const FullConfig& config);
srp::Features enabled_features(const FullConfig& config);

}  // namespace rondo::engine::config
