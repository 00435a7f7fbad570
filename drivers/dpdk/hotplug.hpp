#pragma once

#include <cstdint>
#include <vector>

#include "drivers/device_name.hpp"
#include "drivers/dpdk/eal.hpp"

// Brings devices into the running EAL, and takes them out again. One thread at a time may do so.
namespace rondo::drivers {

// The port of `device`, which is probed unless the EAL did that as it started. Throws
// std::runtime_error, and Unavailable if a later try may succeed.
std::uint16_t plug_in(const DeviceName& device, const ErrorCapture& error_capture);

// Closes the port and the members of a bond, so that the next plug_in() starts them afresh.
void unplug(const DeviceName& device, std::uint16_t port);

// Every one that is plugged in, with its arguments.
std::vector<DeviceName> memif_devices();

}  // namespace rondo::drivers
