#pragma once

#include <string>
#include <vector>

#include "drivers/settings.hpp"

namespace rondo::drivers {

// Whether the settings call for hugepages: they do if a device drives real NICs.
bool needs_hugepages(const Settings& settings);

// The user has set DPDK's log level, and wants to read its log.
bool wants_eal_log(const Settings& settings);

// Unless net_vdev_netvsc is mentioned, it takes every NIC of a Hyper-V guest that has no route. So
// the EAL starts with this idle instance of it.
inline constexpr const char* idle_netvsc = "net_vdev_netvsc_idle";

struct EalHost {
  std::vector<unsigned> cpus;  // That the EAL's threads may use.
  std::string file_prefix;
  bool hyper_v = false;
};

// The command line of rte_eal_init(). It writes no file, opens no socket, and probes no NIC but
// those named. Throws std::runtime_error for an argument of the user's that would make the EAL
// exit.
std::vector<std::string> eal_arguments(const Settings& settings, const EalHost& host);

}  // namespace rondo::drivers
