#pragma once

#include <functional>
#include <span>
#include <string_view>
#include <variant>

#include <rondo/config.hpp>

#include "engine/config/full_config.hpp"
#include "engine/config/report.hpp"

namespace rondo::engine::config {

// Corosync's other ways of saying what Config says once. The reader folds them in.
struct Dialect {
  std::uint32_t version = 2;
  std::uint32_t ringnumber = 0;
  Config::RrpMode link_mode = Config::RrpMode::automatic;
  bool cipher = false;
  bool hash = false;
  bool votequorum = false;
  std::vector<std::string> members;
};

// What a key can refer to: the config, and the network and node whose section it stands in.
struct Scope {
  FullConfig& config;
  Dialect& dialect;
  Config::Ring* network = nullptr;
  Config::Node* node = nullptr;
};

// An enum or bool, set by one of the key's words.
struct Choice {
  unsigned char* value;
};

using Slot = std::variant<Choice, bool*, std::optional<bool>*, std::uint32_t*, Config::Count*,
                          std::chrono::nanoseconds*, Config::Time*, std::string*,
                          std::vector<std::string>*, std::vector<std::uint32_t>*>;

enum class Role : std::uint8_t {
  restart,    // Held in FullConfig; a change needs a restart.
  reload,     // Held in FullConfig; a reload may change it.
  dialect,    // Held in Dialect.
  alias,      // Another name for the key in `meaning`.
  no_effect,  // Named in a note. A path may end in '*', or be a whole section.
  differs,    // The same, but Rondo behaves otherwise, unless the value is one of `form.words`.
  lacking,    // The same, in a warning: someone may depend on it.
  passed_on,  // Another program reads it from the key map.
  refused,
};

enum class Text : std::uint8_t { plain, address, path, secret, arguments, dscp };

// The values that a key takes.
struct Form {
  std::uint64_t least = 0;  // Times are in nanoseconds.
  std::uint64_t most = UINT32_MAX;
  // A word's position is its value, and '/' joins synonyms. A "-" has no word.
  std::string_view words;
  Text text = Text::plain;
  // Release 1 ignored the key, so a file with any value for it must still load.
  bool lenient = false;
};

struct Key {
  std::string_view path;
  Role role;
  std::string_view meaning;  // For a key that is refused or has no effect, the reason.
  Slot (*slot)(Scope&) = nullptr;
  Form form;
  std::string_view fallback;  // The default in words, where it is not a fixed value.
};

// The one table behind parsing, range checks, printing, reload and the reference page.
std::span<const Key> all_keys();

// Follows an alias. Null if unknown.
const Key* find_key(std::string_view path);
// Whether the table has keys below `path`.
bool is_known_section(std::string_view path);

// Calls `visit` for each key that FullConfig holds, once for each network or node where it has one.
void for_each_setting(FullConfig& config,
                      const std::function<void(const Key&, const Place&, const Slot&)>& visit);

inline constexpr std::string_view network_section = "totem.interface";
inline constexpr std::string_view node_section = "nodelist.node";

// "nodelist.node.ringN_addr"
Place address_place(std::size_t node, std::size_t network);

}  // namespace rondo::engine::config
