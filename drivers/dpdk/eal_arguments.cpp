#include "drivers/dpdk/eal_arguments.hpp"

#include <algorithm>
#include <initializer_list>

#include "drivers/device_name.hpp"
#include "drivers/error.hpp"

namespace rondo::drivers {
namespace {

// A value may be attached to its option, as in -m64 or --lcores=0.
bool has_option(const Settings& settings, std::initializer_list<std::string_view> options) {
  for (const std::string& word : settings.eal_arguments) {
    const auto matches = [&](std::string_view option) { return word.starts_with(option); };
    if (std::any_of(options.begin(), options.end(), matches)) return true;
  }
  return false;
}

std::vector<std::string> pci_devices(const Settings& settings) {
  std::vector<std::string> found;
  for (const PortSettings& port : settings.ports) {
    if (port.device.empty()) continue;
    const DeviceName device(port.device);
    if (device.kind() == DeviceKind::pci) found.push_back(device.text());
  }
  return found;
}

// What `word` puts on an allow-list, if anything.
std::string_view allowed_by(std::string_view word, std::string_view previous) {
  if (previous == "-a" || previous == "--allow") return word;
  for (const std::string_view option : {"--allow=", "-a"}) {
    if (word.starts_with(option)) return word.substr(option.size());
  }
  return {};
}

// Each bus has its own allow-list, and the PCI bus probes every card while its list is empty.
bool uses_pci(const Settings& settings) {
  std::string_view previous;
  for (const std::string& word : settings.eal_arguments) {
    if (word == "--") break;  // The EAL reads no further.
    std::string_view device = allowed_by(word, previous);
    if (device.starts_with("pci:")) device.remove_prefix(4);
    if (is_pci_address(device.substr(0, device.find(',')))) return true;
    previous = word;
  }
  return !pci_devices(settings).empty();
}

}  // namespace

bool needs_hugepages(const Settings& settings) {
  return !has_option(settings, {"--no-huge"}) &&
         (uses_pci(settings) ||
          has_option(settings, {"-a", "--allow", "--huge", "--socket-mem", "--in-memory"}));
}

bool wants_eal_log(const Settings& settings) { return has_option(settings, {"--log-level"}); }

std::vector<std::string> eal_arguments(const Settings& settings,
                                       const std::vector<unsigned>& cpus) {
  if (has_option(settings, {"-h", "--he", "--log-level=help"}) ||
      std::count(settings.eal_arguments.begin(), settings.eal_arguments.end(), "help") != 0) {
    refuse("eal_args asks for DPDK's help text, which would end the process.");
  }
  std::vector<std::string> words{"rondo"};
  const auto add = [&](std::initializer_list<std::string> more) {
    words.insert(words.end(), more);
  };

  // Rondo runs its own threads, so the EAL gets the one lcore that it insists on, left unpinned.
  if (!has_option(settings, {"-l", "-c", "--lcores"})) {
    std::string list;
    for (const unsigned cpu : cpus)
      list.append(list.empty() ? "" : ",").append(std::to_string(cpu));
    add({"--lcores=0@(" + list + ")"});
  }
  if (!has_option(settings, {"--telemetry", "--no-telemetry"})) add({"--no-telemetry"});

  if (needs_hugepages(settings)) {
    const bool with_files = has_option(settings, {"--huge", "--legacy-mem"});
    add({with_files ? "--no-shconf" : "--in-memory"});
  } else {
    add({"--no-huge", "--no-shconf"});
    if (!has_option(settings, {"--iova-mode"})) add({"--iova-mode=va"});
    if (!has_option(settings, {"-m"})) add({"-m", "256"});  // Resident only once touched.
  }

  if (!uses_pci(settings)) add({"--no-pci"});
  for (const std::string& device : pci_devices(settings)) add({"-a", device});
  words.insert(words.end(), settings.eal_arguments.begin(), settings.eal_arguments.end());
  return words;
}

}  // namespace rondo::drivers
