#include "engine/config/file_keys.hpp"

#include <algorithm>

#include "engine/config/keys.hpp"

namespace rondo::engine::config {
namespace {

bool is_network_number(const Entry& entry) {
  return entry.name == "ringnumber" || entry.name == "linknumber";
}

class Flattener {
 public:
  // `path` is the section's place in the key table, and `prefix` its name in the map.
  void add(const Entry& section, const std::string& path, const std::string& prefix) {
    for (const Entry& entry : section.entries) {
      const std::string inner = path.empty() ? entry.name : path + '.' + entry.name;
      if (entry.is_section) {
        if (inner != "uidgid") add(entry, inner, prefix + entry.name + '.' + label(entry, inner));
      } else if (entry.name != "key" && !(path == network_section && is_network_number(entry))) {
        keys.emplace_back(prefix + entry.name, entry.value);
      }
    }
  }

  std::vector<NamedSettings::Entry> keys;

 private:
  // What tells a section from others of its name.
  std::string label(const Entry& section, const std::string& path) {
    if (path == node_section) return fmt::format("{}.", nodes_++);
    if (path == network_section) {
      const auto number = std::ranges::find_if(section.entries, is_network_number);
      const char* digits = number != section.entries.end() ? number->value.c_str() : "0";
      return fmt::format("{}.", std::strtoul(digits, nullptr, 10));
    }
    const auto subsys = std::ranges::find(section.entries, "subsys", &Entry::name);
    return subsys != section.entries.end() ? subsys->value + '.' : "";
  }

  std::size_t nodes_ = 0;
};

}  // namespace

std::vector<NamedSettings::Entry> flatten(const Entry& file) {
  Flattener flattener;
  flattener.add(file, "", "");
  return std::move(flattener.keys);
}

}  // namespace rondo::engine::config
