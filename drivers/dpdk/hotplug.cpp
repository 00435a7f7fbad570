#include "drivers/dpdk/hotplug.hpp"

#include <map>

#include <rte_dev.h>
#include <rte_devargs.h>
#include <rte_ethdev.h>

#include "drivers/error.hpp"

namespace rondo::drivers {
namespace {

// The first port of each device, by the device's name.
std::map<std::string, std::uint16_t> ports_by_device() {
  std::map<std::string, std::uint16_t> ports;
  for (std::uint16_t id = 0; id < RTE_MAX_ETHPORTS; ++id) {
    rte_eth_dev_info info{};
    if (rte_eth_dev_is_valid_port(id) == 0 || rte_eth_dev_info_get(id, &info) != 0) continue;
    if (info.device != nullptr) ports.emplace(rte_dev_name(info.device), id);
  }
  return ports;
}

bool has_queues(std::uint16_t id) {
  rte_eth_dev_info info{};
  return rte_eth_dev_info_get(id, &info) == 0 && (info.nb_rx_queues > 0 || info.nb_tx_queues > 0);
}

std::uint16_t probe(const DeviceName& device, const ErrorCapture& error_capture) {
  const auto before = ports_by_device();
  const int result = rte_dev_probe(device.text().c_str());
  for (const auto& [name, id] : ports_by_device()) {
    // net_vdev_netvsc has no port of its own. It makes a failsafe device, and chooses its name.
    const bool made = device.kind() == DeviceKind::netvsc_failsafe &&
                      name.starts_with("net_failsafe_vsc") && !before.contains(name);
    if (made || name == device.name()) return id;
  }
  if (result == 0 && device.kind() == DeviceKind::netvsc_failsafe) {
    rte_eal_hotplug_remove("vdev", device.name().c_str());
  }
  const std::string failure = error_capture.explain("DPDK cannot open the device " + device.text(),
                                                    result == 0 ? ENODEV : result);
  if (device.is_hardware()) throw Unavailable(failure);
  refuse(failure);
}

void remove_port(std::uint16_t id) {
  rte_eth_dev_info info{};
  const bool known = rte_eth_dev_info_get(id, &info) == 0;
  rte_eth_dev_close(id);
  if (known) rte_dev_remove(info.device);
}

}  // namespace

std::uint16_t plug_in(const DeviceName& device, const ErrorCapture& error_capture) {
  const auto ports = ports_by_device();
  if (const auto found = ports.find(device.name()); found != ports.end()) {
    // The EAL probes the devices on a bus as it starts, so only queues show that one has an owner.
    const bool on_a_bus = device.kind() == DeviceKind::pci || device.kind() == DeviceKind::vmbus;
    if (on_a_bus && !has_queues(found->second)) return found->second;
    refuse(device.on_interface()
               ? two_rings_on(device.argument("iface").value_or(""))
               : "The device " + device.name() + " is already in use in this process.");
  }
  if (device.kind() == DeviceKind::bond) {
    for (const std::string& card : device.pci_cards()) {
      if (!ports.contains(card)) probe(DeviceName(card), error_capture);
    }
  }
  return probe(device, error_capture);
}

std::vector<DeviceName> memif_devices() {
  std::vector<DeviceName> devices;
  for (const auto& [name, id] : ports_by_device()) {
    rte_eth_dev_info info{};
    if (!name.starts_with("net_memif") || rte_eth_dev_info_get(id, &info) != 0) continue;
    const rte_devargs* given = rte_dev_devargs(info.device);
    const bool has_arguments = given != nullptr && given->args != nullptr && *given->args != 0;
    devices.emplace_back(has_arguments ? name + ',' + given->args : name);
  }
  return devices;
}

void unplug(const DeviceName& device, std::uint16_t port) {
  // First, or it would go on looking after a port that is no more.
  if (device.kind() == DeviceKind::netvsc_failsafe) {
    rte_eal_hotplug_remove("vdev", device.name().c_str());
  }
  remove_port(port);
  const auto ports = ports_by_device();
  for (const std::string& card : device.pci_cards()) {
    if (device.kind() == DeviceKind::bond && ports.contains(card)) remove_port(ports.at(card));
  }
}

}  // namespace rondo::drivers
