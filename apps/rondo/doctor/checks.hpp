#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "apps/rondo/doctor/finding.hpp"
#include "drivers/host/interface.hpp"
#include "drivers/host/sysfs.hpp"
#include "drivers/settings.hpp"
#include "engine/placement/placement.hpp"

namespace rondo::engine {

// The host as a daemon started like this process would find it.
struct HostEnvironment {
  drivers::Sysfs files;
  std::uint64_t lockable_bytes = UINT64_MAX;
  bool may_open_packet_sockets = true;
  bool may_force_socket_buffers = true;
  std::function<std::optional<drivers::Interface>(const drivers::PortSettings&)> interface_of;
  std::function<Placement()> place;
};

HostEnvironment this_environment(const PlacementRequest& request);

// Reads only. `spinning` is the idle policy that needs dedicated cores.
std::vector<Finding> check_host(const drivers::Settings& settings, bool spinning,
                                const HostEnvironment& host);

}  // namespace rondo::engine
