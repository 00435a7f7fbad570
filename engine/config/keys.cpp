#include "engine/config/keys.hpp"

#include <algorithm>

namespace rondo::engine::config {

const Key* find_key(std::string_view path) {
  for (const Key& key : all_keys()) {
    const bool matches = key.path.ends_with('*')
                             ? path.starts_with(key.path.substr(0, key.path.size() - 1))
                             : path == key.path;
    if (matches) return key.role == Role::alias ? find_key(key.meaning) : &key;
  }
  return nullptr;
}

bool is_known_section(std::string_view path) {
  return std::ranges::any_of(all_keys(),
                             [&](const Key& key) { return section_of(key.path) == path; }) ||
         path == section_of(node_section);
}

void for_each_setting(FullConfig& config,
                      const std::function<void(const Key&, const Place&, const Slot&)>& visit) {
  Dialect unused;
  for (const Key& key : all_keys()) {
    if (key.role != Role::restart && key.role != Role::reload) continue;
    const bool of_network = key.path.starts_with(network_section);
    const bool of_node = key.path.starts_with(node_section);
    const std::size_t count = of_network ? config.rings.size() : of_node ? config.nodes.size() : 1;
    for (std::size_t index = 0; index < count; ++index) {
      Scope scope{config, unused, of_network ? &config.rings[index] : nullptr,
                  of_node ? &config.nodes[index] : nullptr};
      visit(key, {std::string{key.path}, index}, key.slot(scope));
    }
  }
  // The slots of networks that a node is not on were made empty on the way.
  for (Config::Node& node : config.nodes) {
    while (!node.addresses.empty() && node.addresses.back().empty()) node.addresses.pop_back();
  }
}

Place address_place(std::size_t node, std::size_t network) {
  return {fmt::format("{}.ring{}_addr", node_section, network), node};
}

}  // namespace rondo::engine::config
