#include "drivers/device_name.hpp"

#include <algorithm>
#include <cctype>

#include "drivers/error.hpp"

namespace rondo::drivers {
namespace {

// An x in `shape` stands for a hexadecimal digit.
bool has_shape(std::string_view text, std::string_view shape) {
  return std::equal(text.begin(), text.end(), shape.begin(), shape.end(),
                    [](unsigned char got, unsigned char wanted) {
                      return wanted == 'x' ? std::isxdigit(got) != 0 : got == wanted;
                    });
}

std::string in_lower_case(std::string text) {
  for (char& letter : text) letter = static_cast<char>(std::tolower(letter));
  return text;
}

std::string full_pci_address(const std::string& address) {
  return in_lower_case(has_shape(address, "xx:xx.x") ? "0000:" + address : address);
}

}  // namespace

bool is_pci_address(std::string_view name) {
  return has_shape(name, "xx:xx.x") || has_shape(name, "xxxx:xx:xx.x") ||
         has_shape(name, "xxxxx:xx:xx.x");
}

DeviceName::DeviceName(std::string_view text)
    : name_(text.substr(0, text.find(','))), arguments_(text.substr(name_.size())) {
  if (name_.starts_with("vmbus:")) name_.erase(0, name_.find(':') + 1);
  if (is_pci_address(name_)) {
    kind_ = DeviceKind::pci;
    name_ = full_pci_address(name_);
  } else if (has_shape(name_, "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx")) {
    kind_ = DeviceKind::vmbus;
    name_ = in_lower_case(name_);
  } else if (name_.starts_with("net_vdev_netvsc")) {
    kind_ = DeviceKind::netvsc_failsafe;
  } else if (name_.starts_with("net_bonding")) {
    kind_ = DeviceKind::bond;
  } else if (name_.starts_with("net_af_packet") || name_.starts_with("eth_af_packet")) {
    kind_ = DeviceKind::af_packet;
  } else if (name_.starts_with("net_af_xdp")) {
    kind_ = DeviceKind::af_xdp;
  } else if (name_.starts_with("net_memif")) {
    kind_ = DeviceKind::memif;
  } else if (!name_.starts_with("net_") && !name_.starts_with("virtio_user")) {
    refuse("The device \"" + std::string(text) + "\" is neither a PCI address, such as " +
           "0000:3b:00.0, nor a DPDK vdev, such as net_af_packet0,iface=eth0.");
  }
  // Given neither, it would take every NIC of the machine that has no default route.
  if (kind_ == DeviceKind::netvsc_failsafe && !argument("iface") && !argument("mac")) {
    refuse("The device " + name_ + " needs an interface, as in " + name_ + ",iface=eth1.");
  }
  if (on_interface() && argument("iface").value_or("").empty()) {
    refuse("The device " + name_ + " needs an interface, as in " + name_ + ",iface=eth0.");
  }
}

std::vector<std::string> DeviceName::pci_cards() const {
  if (kind_ == DeviceKind::pci) return {name_};
  std::vector<std::string> cards;
  for (std::size_t start = 0; start < arguments_.size();) {
    const std::size_t end = std::min(arguments_.find_first_of(",=()", start), arguments_.size());
    const std::string word = arguments_.substr(start, end - start);
    if (is_pci_address(word) && std::ranges::count(cards, full_pci_address(word)) == 0) {
      cards.push_back(full_pci_address(word));
    }
    start = end + 1;
  }
  return cards;
}

unsigned DeviceName::members() const {
  if (kind_ == DeviceKind::vmbus || kind_ == DeviceKind::netvsc_failsafe) return 2;
  unsigned count = 0;
  for (const char* key : {",slave=", ",member=", ",dev(", ",exec(", ",fd("}) {
    for (auto at = arguments_.find(key); at != std::string::npos; at = arguments_.find(key, at + 1))
      ++count;
  }
  return std::max(count, 1U);
}

std::optional<std::string> DeviceName::argument(const std::string& key) const {
  const std::size_t found = arguments_.find("," + key + "=");
  if (found == std::string::npos) return std::nullopt;
  const std::size_t start = found + key.size() + 2;
  return arguments_.substr(start, arguments_.find(',', start) - start);
}

void DeviceName::add_argument(const std::string& key, const std::string& value) {
  arguments_ += "," + key + "=" + value;
}

}  // namespace rondo::drivers
