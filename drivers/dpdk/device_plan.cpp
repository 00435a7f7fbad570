#include "drivers/dpdk/device_plan.hpp"

#include <algorithm>

#include "drivers/error.hpp"
#include "drivers/host/sysfs.hpp"

namespace rondo::drivers {
namespace {

// Room for Ethernet's header, two VLAN tags and its CRC, in the whole kilobytes that NICs count in.
std::size_t buffer_size_for(unsigned mtu) {
  return std::max<std::size_t>((mtu + 26 + 1023) / 1024, 2) * 1024;
}

// Gives the size for the pool's buffers. DPDK's memif mangles frames once some have spanned two of
// its slots, so the client, which lays the slots out, makes each hold a whole frame.
//
// The driver compares the buffers with its own `bsize`, which a server cannot make the client's.
// With smaller buffers it checks each frame that it receives, and takes just the buffers it needs.
// With larger ones it takes 32 for each burst and checks nothing, so those must hold any frame.
std::size_t size_memif_slots(DeviceName& device, bool server, unsigned mtu) {
  constexpr std::size_t usual_slot = 2048;
  const auto frame_for = [](std::size_t size) { return (size + 26 + 63) / 64 * 64; };
  if (device.argument("zero-copy") == "yes") return buffer_size_for(mtu);
  if (frame_for(mtu) < usual_slot) return frame_for(mtu);
  if (server) return frame_for(mtu_max);
  if (!device.argument("bsize")) device.add_argument("bsize", std::to_string(frame_for(mtu) + 64));
  return frame_for(mtu);
}

// The client also chooses how many slots there are. DPDK's 1,024 are more than a core's cache
// holds, so each frame would be written to memory that has long been evicted.
void size_memif_queues(DeviceName& device, unsigned mtu) {
  if (device.argument("rsize") || device.argument("zero-copy") == "yes") return;
  device.add_argument("rsize", mtu <= 4000 ? "8" : "7");  // As a power of two.
}

DeviceName af_packet_holding(const Endpoint& address) {
  const auto interface = interface_holding(address);
  if (!interface) {
    throw Unavailable("No interface on this host has the ring address " + address_text(address) +
                      ", and no device is named for it.");
  }
  return DeviceName("net_af_packet_" + std::to_string(interface->index) +
                    ",iface=" + interface->name);
}

void require_bound(const std::string& address) {
  const auto device = Sysfs().pci_device(address);
  if (!device)
    throw Unavailable("This host has no PCI device " + address +
                      "; `lspci -D` lists those it has.");
  if (!device->ethernet) refuse("The PCI device " + address + " is not a network card.");
  if (device->bound_for_dpdk()) return;
  throw Unavailable("The PCI device " + address + " is bound to " +
                    (device->driver.empty() ? "no driver" : device->driver) + "; run `" +
                    device->bind_command(address) + "`.");
}

}  // namespace

DevicePlan::DevicePlan(const PortSettings& settings) : buffer_size(buffer_size_for(settings.mtu)) {
  if (settings.port_id) {
    description = "DPDK port " + std::to_string(*settings.port_id);
    return;
  }
  device =
      settings.device.empty() ? af_packet_holding(settings.local) : DeviceName(settings.device);
  description = settings.device.empty() ? "net_af_packet" : device->name();
  // A failsafe device does without a member that is absent.
  if (is(DeviceKind::pci) || is(DeviceKind::bond))
    std::ranges::for_each(device->pci_cards(), require_bound);
  if (is(DeviceKind::memif)) {
    memif.emplace(*device);
    buffer_size = size_memif_slots(*device, memif->server(), settings.mtu);
    if (!memif->server()) size_memif_queues(*device, settings.mtu);
  }
  if (is(DeviceKind::af_packet)) {
    buffer_size = std::max(buffer_size, size_packet_queues(*device, settings.mtu));
  }
  if (device->on_interface()) {
    kernel.emplace(settings, *device);
    description += " on " + kernel->interface().name;
  }
}

}  // namespace rondo::drivers
