#include "engine/config/spelling.hpp"

#include "engine/config/keys.hpp"
#include "engine/config/text.hpp"

namespace rondo::engine::config {
namespace {

bool is_slip_for(std::string_view written, std::string_view meant) {
  constexpr std::size_t most_edits = 2;
  return written.size() <= meant.size() + most_edits &&
         meant.size() <= written.size() + most_edits && edit_distance(written, meant) <= most_edits;
}

}  // namespace

std::string nearest_key(std::string_view path) {
  std::string_view nearest;
  std::size_t least = SIZE_MAX;
  for (const Key& key : all_keys()) {
    const std::size_t distance = 2 * edit_distance(name_of(path), name_of(key.path)) +
                                 (section_of(path) == section_of(key.path) ? 0 : 3);
    if (distance < least) {
      least = distance;
      nearest = key.path;
    }
  }
  return std::string{nearest};
}

std::optional<std::string> section_meant_by(std::string_view path) {
  std::string_view last;
  for (const Key& key : all_keys()) {
    const std::string_view holder = section_of(key.path);
    if (holder == last) continue;
    last = holder;
    for (std::string_view known = holder; !known.empty(); known = section_of(known)) {
      if (is_slip_for(name_of(path), name_of(known))) return std::string{known};
    }
  }
  if (is_slip_for(name_of(path), "device")) return "quorum.device";
  return std::nullopt;
}

const Entry* find_sealing_request(const Entry& entry) {
  for (const Entry& inner : entry.entries) {
    if (const Entry* found = find_sealing_request(inner)) return found;
  }
  const bool named = is_slip_for(entry.name, "secauth") || is_slip_for(entry.name, "crypto_hash") ||
                     is_slip_for(entry.name, "crypto_cipher");
  const std::string value = lower_case(entry.value);
  const bool off = value == "off" || value == "no" || value == "none" || value == "0";
  return named && !off ? &entry : nullptr;
}

}  // namespace rondo::engine::config
