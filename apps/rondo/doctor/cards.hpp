#pragma once

#include <vector>

#include "apps/rondo/doctor/finding.hpp"
#include "drivers/device_name.hpp"
#include "drivers/host/sysfs.hpp"
#include "drivers/settings.hpp"

namespace rondo::engine {

// Whether DPDK can drive the network cards of `device`, which is one of those in `settings`.
std::vector<Finding> check_cards(const drivers::DeviceName& device,
                                 const drivers::Settings& settings, const drivers::Sysfs& files);

}  // namespace rondo::engine
