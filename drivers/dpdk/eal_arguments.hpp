#pragma once

#include <string>
#include <vector>

#include "drivers/settings.hpp"

namespace rondo::drivers {

// Whether the settings call for hugepages: they do if a PCI device is named.
bool needs_hugepages(const Settings& settings);

// The user has set DPDK's log level, and wants to read its log.
bool wants_eal_log(const Settings& settings);

// The command line of rte_eal_init(), for a process that may use `cpus`. It writes no file, opens
// no socket, and probes no PCI device but those named. Throws std::runtime_error for an argument of
// the user's that would make the EAL exit.
std::vector<std::string> eal_arguments(const Settings& settings, const std::vector<unsigned>& cpus);

}  // namespace rondo::drivers
