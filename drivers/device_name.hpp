#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rondo::drivers {

enum class DeviceKind : std::uint8_t {
  pci,
  vmbus,            // Hyper-V's synthetic NIC, under DPDK's netvsc driver.
  netvsc_failsafe,  // The same NIC left with the kernel, and paired with its virtual function.
  bond,
  af_packet,
  af_xdp,
  memif,
  other,
};

// With or without its domain.
bool is_pci_address(std::string_view name);

inline std::string two_rings_on(const std::string& interface) {
  return "Two rings are on the interface " + interface +
         ", which the dpdk driver does not support; use the kernel driver.";
}

// A device as DPDK writes it: NAME[,KEY=VALUE]...
class DeviceName {
 public:
  // Throws std::runtime_error unless NAME is a PCI address, a VMBus id or a network vdev.
  explicit DeviceName(std::string_view text);

  DeviceKind kind() const { return kind_; }
  // A PCI address comes out as the kernel writes it.
  const std::string& name() const { return name_; }
  std::string text() const { return name_ + arguments_; }
  // It reads and writes through a kernel interface, which its `iface` names.
  bool on_interface() const {
    return kind_ == DeviceKind::af_packet || kind_ == DeviceKind::af_xdp;
  }

  // The PCI cards that it is, or that its arguments name as its members.
  std::vector<std::string> pci_cards() const;
  // It drives real NICs, so it needs hugepages and can be reset.
  bool is_hardware() const {
    return kind_ == DeviceKind::vmbus || kind_ == DeviceKind::netvsc_failsafe ||
           !pci_cards().empty();
  }
  // Each has queues of its own, which hold buffers of the device's pool.
  unsigned members() const;

  std::optional<std::string> argument(const std::string& key) const;
  void add_argument(const std::string& key, const std::string& value);

 private:
  DeviceKind kind_ = DeviceKind::other;
  std::string name_;
  std::string arguments_;  // Each with its leading comma.
};

}  // namespace rondo::drivers
