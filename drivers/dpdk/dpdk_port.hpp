#pragma once

#include <memory>

#include "drivers/device.hpp"
#include "drivers/settings.hpp"

namespace rondo::drivers {

// Starts the EAL if need be. `settings` have passed validate().
std::unique_ptr<Device> open_dpdk_port(const Settings& settings, const PortSettings& port);

}  // namespace rondo::drivers
