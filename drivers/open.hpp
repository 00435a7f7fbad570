#pragma once

#include <memory>
#include <vector>

#include "drivers/port.hpp"
#include "drivers/settings.hpp"

namespace rondo::drivers {

// A port for each of `settings.ports`, or a std::runtime_error with one sentence. A port whose link
// is down opens all the same. Buffers lie on the NUMA node of the device (DPDK's pools) or follow
// the caller's memory policy (all others).
//
// DPDK's EAL starts once in a process and stays. If it is already running, whoever started it,
// it is used as it is and `eal_arguments` are ignored. The calling thread's affinity and signal
// mask stay as they were; the EAL's own threads inherit that affinity.
std::vector<std::unique_ptr<Port>> open_ports(const Settings& settings);

}  // namespace rondo::drivers
