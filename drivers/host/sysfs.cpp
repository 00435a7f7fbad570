#include "drivers/host/sysfs.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <fstream>
#include <memory>

#include <dirent.h>
#include <unistd.h>

namespace rondo::drivers {
namespace {

std::optional<std::uint64_t> leading_number(std::string_view text) {
  std::uint64_t value = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), value).ec != std::errc{}) return {};
  return value;
}

std::optional<unsigned> as_node(std::optional<std::uint64_t> number) {
  if (!number) return std::nullopt;  // The kernel writes -1 for no node.
  return static_cast<unsigned>(*number);
}

}  // namespace

bool Sysfs::exists(const std::string& path) const {
  return ::access((root_ + path).c_str(), F_OK) == 0;
}

std::string Sysfs::line(const std::string& path) const {
  std::ifstream file(root_ + path);
  std::string text;
  std::getline(file, text);
  return text;
}

std::optional<std::uint64_t> Sysfs::number(const std::string& path) const {
  return leading_number(line(path));
}

bool Sysfs::mentions(const std::string& path, const std::string& word) const {
  std::ifstream file(root_ + path);
  for (std::string each; file >> each;) {
    if (each == word) return true;
  }
  return false;
}

std::vector<std::string> Sysfs::entries(const std::string& path) const {
  std::vector<std::string> names;
  const std::unique_ptr<DIR, int (*)(DIR*)> folder(::opendir((root_ + path).c_str()), ::closedir);
  if (!folder) return names;
  while (const dirent* entry = ::readdir(folder.get())) {
    if (entry->d_name[0] != '.') names.emplace_back(entry->d_name);
  }
  std::sort(names.begin(), names.end());
  return names;
}

std::optional<std::string> Sysfs::link_name(const std::string& path) const {
  std::array<char, 4096> buffer{};
  const ssize_t size = ::readlink((root_ + path).c_str(), buffer.data(), buffer.size());
  if (size <= 0) return std::nullopt;
  const std::string_view target(buffer.data(), size);
  return std::string(target.substr(target.rfind('/') + 1));
}

std::optional<PciDevice> Sysfs::pci_device(const std::string& address) const {
  const std::string path = "/sys/bus/pci/devices/" + address;
  if (!exists(path)) return std::nullopt;
  return PciDevice{.driver = link_name(path + "/driver").value_or(""),
                   .ethernet = line(path + "/class").starts_with("0x02"),
                   .mellanox = line(path + "/vendor") == "0x15b3",
                   .interfaces = entries(path + "/net"),
                   .iommu_group = link_name(path + "/iommu_group")};
}

std::optional<std::string> Sysfs::vmbus_driver(const std::string& id) const {
  const std::string path = "/sys/bus/vmbus/devices/" + id;
  if (!exists(path)) return std::nullopt;
  return link_name(path + "/driver").value_or("");
}

std::optional<unsigned> Sysfs::pci_numa_node(const std::string& address) const {
  return as_node(number("/sys/bus/pci/devices/" + address + "/numa_node"));
}

std::optional<unsigned> Sysfs::interface_numa_node(const std::string& name) const {
  return as_node(number("/sys/class/net/" + name + "/device/numa_node"));
}

std::string Sysfs::hugepage_folder(std::optional<unsigned> node) {
  if (!node) return "/sys/kernel/mm/hugepages/";
  return "/sys/devices/system/node/node" + std::to_string(*node) + "/hugepages/";
}

std::uint64_t Sysfs::free_hugepages(std::optional<unsigned> node) const {
  const std::string path = hugepage_folder(node);
  std::uint64_t bytes = 0;
  for (const std::string& pool : entries(path)) {  // Such as hugepages-2048kB.
    const std::uint64_t kib = leading_number(pool.substr(pool.find('-') + 1)).value_or(0);
    bytes += kib * 1024 * number(path + pool + "/free_hugepages").value_or(0);
  }
  return bytes;
}

std::vector<int> open_descriptors() {
  std::vector<int> open;
  for (const std::string& name : Sysfs().entries("/proc/self/fd")) open.push_back(std::stoi(name));
  return open;
}

}  // namespace rondo::drivers
