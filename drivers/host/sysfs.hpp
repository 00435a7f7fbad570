#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace rondo::drivers {

struct PciDevice {
  std::string driver;  // Empty if none is bound.
  bool ethernet = false;
  bool mellanox = false;
  std::vector<std::string> interfaces;  // What the kernel's driver made of it.
  std::optional<std::string> iommu_group;

  // DPDK drives it beside the kernel's driver, which must stay bound.
  bool bifurcated() const {
    return driver == "mlx5_core" || driver == "mlx4_core" || driver == "mana";
  }
  bool bound_for_dpdk() const {
    if (mellanox) return bifurcated();
    return driver == "vfio-pci" || driver == "uio_pci_generic" || driver == "igb_uio" ||
           bifurcated();
  }
  // The shell command after which it is.
  std::string bind_command(const std::string& address) const {
    const std::string wanted = mellanox ? "mlx5_core" : "vfio-pci";
    return "modprobe " + wanted + " && dpdk-devbind.py --bind=" + wanted + " " + address;
  }
};

// What /sys and /proc say. Paths are absolute, and are looked up under `root`.
class Sysfs {
 public:
  explicit Sysfs(std::string root = "") : root_(std::move(root)) {}

  bool exists(const std::string& path) const;
  // Its first line, or nothing if it cannot be read.
  std::string line(const std::string& path) const;
  std::optional<std::uint64_t> number(const std::string& path) const;
  bool mentions(const std::string& path, const std::string& word) const;
  // Sorted.
  std::vector<std::string> entries(const std::string& path) const;

  std::optional<PciDevice> pci_device(const std::string& address) const;
  // Empty if none is bound, and nothing if there is no such device.
  std::optional<std::string> vmbus_driver(const std::string& id) const;
  std::optional<unsigned> pci_numa_node(const std::string& address) const;
  std::optional<unsigned> interface_numa_node(const std::string& name) const;
  static std::string hugepage_folder(std::optional<unsigned> node);
  // In bytes, over all page sizes, on one NUMA node or on all.
  std::uint64_t free_hugepages(std::optional<unsigned> node = std::nullopt) const;

 private:
  std::optional<std::string> link_name(const std::string& path) const;

  std::string root_;
};

// Those of this process.
std::vector<int> open_descriptors();

}  // namespace rondo::drivers
