#pragma once

#include <memory>

#include "drivers/port.hpp"
#include "drivers/settings.hpp"

namespace rondo::drivers {

// UDP sockets. Needs no privilege.
std::unique_ptr<Port> open_kernel_port(const PortSettings& settings);

}  // namespace rondo::drivers
