#pragma once

#include <memory>
#include <vector>

#include "drivers/device.hpp"
#include "drivers/settings.hpp"

namespace rondo::drivers {

// Opens `port`, which is one of `settings` once they have passed validate(). It throws a
// std::runtime_error of one sentence, and error.hpp has the kinds that may pass. A device whose
// link is down opens all the same. Buffers lie on the NUMA node of the device (DPDK's pools) or
// follow the caller's memory policy (all others).
//
// DPDK's EAL starts once in a process and stays. If it is already running, whoever started it,
// it is used as it is and `eal_arguments` are ignored. The calling thread's affinity and signal
// mask stay as they were; the EAL's own threads inherit that affinity.
std::unique_ptr<Device> open_device(const Settings& settings, const PortSettings& port);

// All or none.
std::vector<std::unique_ptr<Device>> open_devices(const Settings& settings);

}  // namespace rondo::drivers
