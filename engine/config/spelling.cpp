#include "engine/config/spelling.hpp"

#include <algorithm>

#include "engine/config/keys.hpp"
#include "engine/config/values.hpp"
#include "engine/text/strings.hpp"

namespace rondo::engine::config {
namespace {

bool is_slip_for(std::string_view written, std::string_view meant) {
  constexpr std::size_t most_edits = 2;
  return written.size() <= meant.size() + most_edits &&
         meant.size() <= written.size() + most_edits && edit_distance(written, meant) <= most_edits;
}

// Whether `value` names a cipher or a hash; nothing if neither key would take it.
std::optional<bool> names_an_algorithm(std::string_view value) {
  for (const char* path : {"totem.crypto_cipher", "totem.crypto_hash"}) {
    unsigned char word = 0;
    if (read_value(*find_key(path), Choice{&word}, value)) return word != 0;
  }
  return std::nullopt;
}

bool says_no(std::string_view value) {
  bool on = true;
  return read_value(*find_key("totem.secauth"), &on, value) && !on;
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
  return std::nullopt;
}

const Entry* find_sealing_request(const Entry& entry) {
  for (const Entry& inner : entry.entries) {
    if (const Entry* found = find_sealing_request(inner)) return found;
  }
  const bool named = is_slip_for(entry.name, "secauth") || is_slip_for(entry.name, "crypto_hash") ||
                     is_slip_for(entry.name, "crypto_cipher");
  const bool asks = names_an_algorithm(entry.value).value_or(named && !says_no(entry.value));
  return asks ? &entry : nullptr;
}

Diagnostic with_misspelling(Diagnostic refusal, const std::vector<Diagnostic>& remarks) {
  const auto distance = [&](const Diagnostic& remark) {
    return std::max(remark.line, refusal.line) - std::min(remark.line, refusal.line);
  };
  const Diagnostic* nearest = nullptr;
  for (const Diagnostic& remark : remarks) {
    const bool unknown =
        !remark.key.empty() && find_key(remark.key) == nullptr && !is_known_section(remark.key);
    if (unknown && (nearest == nullptr || distance(remark) < distance(*nearest))) nearest = &remark;
  }
  if (nearest != nullptr) {
    refusal.message += fmt::format(" (line {} has the unknown name {}, which may be the cause)",
                                   nearest->line, name_of(nearest->key));
  }
  return refusal;
}

}  // namespace rondo::engine::config
