#pragma once

#include <optional>
#include <string>

#include "drivers/device_name.hpp"
#include "drivers/dpdk/kernel_side.hpp"
#include "drivers/dpdk/memif_socket.hpp"
#include "drivers/settings.hpp"

namespace rondo::drivers {

// What can be known and checked of a port's device before the EAL starts.
struct DevicePlan {
  // Throws std::runtime_error for a device that cannot work.
  explicit DevicePlan(const PortSettings& settings);

  std::optional<DeviceName> device;  // Unset for a port id.
  std::optional<KernelSide> kernel;
  std::optional<MemifSocket> memif;
  std::size_t buffer_size;
  std::string description;

  bool is(DeviceKind kind) const { return device && device->kind() == kind; }
};

}  // namespace rondo::drivers
