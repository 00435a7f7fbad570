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

}  // namespace

bool is_pci_address(std::string_view name) {
  return has_shape(name, "xx:xx.x") || has_shape(name, "xxxx:xx:xx.x") ||
         has_shape(name, "xxxxx:xx:xx.x");
}

DeviceName::DeviceName(std::string_view text)
    : name_(text.substr(0, text.find(','))), arguments_(text.substr(name_.size())) {
  if (has_shape(name_, "xx:xx.x")) name_ = "0000:" + name_;
  if (is_pci_address(name_)) {
    kind_ = DeviceKind::pci;
    for (char& letter : name_) letter = static_cast<char>(std::tolower(letter));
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
  if (on_interface() && argument("iface").value_or("").empty()) {
    refuse("The device " + name_ + " needs an interface, as in " + name_ + ",iface=eth0.");
  }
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
