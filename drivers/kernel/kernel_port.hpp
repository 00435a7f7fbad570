#pragma once

#include <memory>

#include "drivers/device.hpp"
#include "drivers/settings.hpp"

namespace rondo::drivers {

// UDP sockets. Needs no privilege.
std::unique_ptr<Device> open_kernel_port(const PortSettings& settings);

}  // namespace rondo::drivers
