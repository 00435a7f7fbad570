#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace rondo::drivers {

enum class DeviceKind : std::uint8_t { pci, af_packet, af_xdp, memif, other };

// With or without its domain.
bool is_pci_address(std::string_view name);

// A device as DPDK writes it: NAME[,KEY=VALUE]...
class DeviceName {
 public:
  // Throws std::runtime_error unless NAME is a PCI address or a network vdev.
  explicit DeviceName(std::string_view text);

  DeviceKind kind() const { return kind_; }
  // A PCI address comes out as the kernel writes it.
  const std::string& name() const { return name_; }
  std::string text() const { return name_ + arguments_; }
  // It reads and writes through a kernel interface, which its `iface` names.
  bool on_interface() const {
    return kind_ == DeviceKind::af_packet || kind_ == DeviceKind::af_xdp;
  }

  std::optional<std::string> argument(const std::string& key) const;
  void add_argument(const std::string& key, const std::string& value);

 private:
  DeviceKind kind_ = DeviceKind::other;
  std::string name_;
  std::string arguments_;  // Each with its leading comma.
};

}  // namespace rondo::drivers
