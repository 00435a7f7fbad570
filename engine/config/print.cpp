#include <map>

#include <rondo/config.hpp>

#include "engine/config/settle.hpp"
#include "engine/config/syntax.hpp"
#include "engine/config/values.hpp"
#include "engine/text/printable.hpp"
#include "engine/text/strings.hpp"

namespace rondo::engine::config {
namespace {

// Empty if `body` is.
std::string section_text(std::string_view name, const std::string& body) {
  if (body.empty()) return "";
  std::string text = fmt::format("{} {{\n", name);
  for (const std::string_view line : split(body, "\n")) text += fmt::format("    {}\n", line);
  return text + "}\n";
}

// The lines of each section's own keys.
std::map<Place, std::string> key_lines(FullConfig config) {
  std::map<Place, std::string> lines;
  for_each_setting(config, [&](const Key& key, const Place& place, const Slot& slot) {
    for (const std::string& value : show_values(key, slot)) {
      lines[{std::string{section_of(key.path)}, place.index}] +=
          key.form.text == Text::secret
              ? fmt::format("# {} is set, and not shown\n", name_of(key.path))
              : fmt::format("{}: {}\n", name_of(key.path), printable(quoted_if_needed(value)));
    }
  });
  return lines;
}

}  // namespace
}  // namespace rondo::engine::config

namespace rondo {

std::string to_string(const Config& config) { return engine::config_text({config}); }

std::string engine::config_text(const FullConfig& config) {
  using namespace engine::config;
  std::map<Place, std::string> lines = key_lines(config);
  for (const std::size_t network :
       networks_in_use(config) & rrp::NetworkSet::first(config.rings.size())) {
    lines["totem"] += section_text(
        "interface", fmt::format("ringnumber: {}\n", network) +
                         lines[{"totem.interface", network}] +
                         section_text("rondo", lines[{"totem.interface.rondo", network}]));
  }
  for (std::size_t node = 0; node < config.nodes.size(); ++node) {
    lines["nodelist"] += section_text("node", lines[{"nodelist.node", node}]);
  }
  lines["quorum"] += section_text("device", lines["quorum.device"]);
  std::string text;
  for (const char* name : {"totem", "nodelist", "quorum", "uidgid", "logging", "rondo"}) {
    text += section_text(name, lines[name]);
  }
  return text;
}

}  // namespace rondo
