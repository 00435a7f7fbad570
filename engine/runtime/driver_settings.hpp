#pragma once

#include <cstdint>
#include <span>

#include "drivers/settings.hpp"
#include "engine/placement/placement.hpp"
#include "engine/runtime/plan.hpp"

// A plan, in the terms of the parts that carry it out.
namespace rondo::engine {

// `dpdk_ports` is empty, or holds a port for each network.
drivers::Settings driver_settings(const Plan& plan, std::span<const std::uint16_t> dpdk_ports = {});
PlacementRequest placement_request(const Plan& plan, const drivers::Settings& drivers);

}  // namespace rondo::engine
