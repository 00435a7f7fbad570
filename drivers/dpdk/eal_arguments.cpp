#include "drivers/dpdk/eal_arguments.hpp"

#include <algorithm>

#include "drivers/device_name.hpp"
#include "drivers/dpdk/eal_options.hpp"
#include "drivers/error.hpp"

namespace rondo::drivers {
namespace {

std::vector<DeviceName> named_devices(const Settings& settings) {
  std::vector<DeviceName> devices;
  for (const PortSettings& port : settings.ports) {
    if (!port.device.empty()) devices.emplace_back(port.device);
  }
  return devices;
}

// The PCI addresses on the allow-list.
std::vector<std::string> allowed_cards(const EalOptions& options) {
  std::vector<std::string> cards;
  for (std::string device : options.values("-a")) {
    if (device.starts_with("pci:")) device.erase(0, 4);
    if (is_pci_address(device.substr(0, device.find(','))))
      cards.push_back(DeviceName(device).name());
  }
  return cards;
}

// Each bus has its own allow-list, and the PCI bus probes every card while its list is empty.
void allow_named_devices(const Settings& settings, EalOptions& options) {
  for (const DeviceName& device : named_devices(settings)) {
    if (device.kind() == DeviceKind::vmbus) options.add("-a", device.text());
    for (const std::string& card : device.pci_cards()) {
      if (std::ranges::count(allowed_cards(options), card) > 0) continue;
      options.add("-a", device.kind() == DeviceKind::pci ? device.text() : card);
    }
    // It adds its virtual function to the list itself. The host bridge stands in until then.
    if (device.kind() == DeviceKind::netvsc_failsafe) options.add("-a", "0000:00:00.0");
  }
  if (allowed_cards(options).empty()) options.add("--no-pci");
}

void choose_memory(const Settings& settings, EalOptions& options) {
  if (needs_hugepages(settings)) {
    const bool with_files =
        options.has({"--huge-dir", "--huge-unlink", "--huge-worker-stack", "--legacy-mem"});
    options.add(with_files ? "--no-shconf" : "--in-memory");
    return;
  }
  options.add("--no-huge");
  options.add("--no-shconf");
  options.add("--iova-mode", "va");
  options.add("-m", "256");  // Resident only once touched.
}

}  // namespace

bool needs_hugepages(const Settings& settings) {
  if (settings.driver != Driver::dpdk) return false;
  const EalOptions options(settings.eal_arguments);
  return !options.has({"--no-huge"}) &&
         (std::ranges::any_of(named_devices(settings), &DeviceName::is_hardware) ||
          options.has({"-a", "--huge-dir", "--huge-unlink", "--huge-worker-stack", "--socket-mem",
                       "--in-memory"}));
}

bool wants_eal_log(const Settings& settings) {
  return EalOptions(settings.eal_arguments).has({"--log-level"});
}

std::vector<std::string> eal_arguments(const Settings& settings, const EalHost& host) {
  EalOptions options(settings.eal_arguments);
  if (options.has({"-h"}) || std::ranges::count(options.values("--log-level"), "help") > 0) {
    refuse("eal_args asks for DPDK's help text, which would end the process.");
  }
  // Rondo runs its own threads, so the EAL gets the one lcore that it insists on, left unpinned.
  if (!options.has({"-l", "-c"})) {
    std::string list;
    for (const unsigned cpu : host.cpus)
      list.append(list.empty() ? "" : ",").append(std::to_string(cpu));
    options.add("--lcores", "0@(" + list + ")");
  }
  options.add("--file-prefix", host.file_prefix);
  if (!options.has({"--telemetry"})) options.add("--no-telemetry");
  choose_memory(settings, options);
  allow_named_devices(settings, options);

  const auto mentions_it = [](const std::string& vdev) {
    return vdev.starts_with("net_vdev_netvsc");
  };
  if (host.hyper_v && std::ranges::none_of(options.values("--vdev"), mentions_it)) {
    options.add("--vdev", std::string(idle_netvsc) + ",ignore=1");
  }
  std::vector<std::string> words = options.words();
  words.insert(words.begin(), "rondo");
  return words;
}

}  // namespace rondo::drivers
