#pragma once

#include <memory>
#include <vector>

#include "drivers/port.hpp"
#include "drivers/settings.hpp"

namespace rondo::drivers {

// Starts the EAL if need be. `settings` have passed validate().
std::vector<std::unique_ptr<Port>> open_dpdk_ports(const Settings& settings);

}  // namespace rondo::drivers
