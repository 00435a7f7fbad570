#include "engine/services/key_map.hpp"

namespace rondo::engine {
namespace {

// Zero if it has no fixed size.
std::size_t size_of(KeyType type) {
  constexpr std::array<std::size_t, 11> sizes{0, 1, 1, 2, 2, 4, 4, 8, 8, 4, 8};
  const auto index = static_cast<std::size_t>(type);
  return index < sizes.size() ? sizes.at(index) : 0;
}

}  // namespace

KeyValue KeyValue::number(KeyType type, std::uint64_t value) {
  return {type, pack(value).substr(0, size_of(type))};
}

std::optional<KeyValue> KeyValue::checked(KeyType type, std::string bytes) {
  if (type == KeyType::text && !bytes.ends_with('\0')) bytes += '\0';
  const bool fits = type == KeyType::binary ||
                    (type == KeyType::text ? bytes.find('\0') == bytes.size() - 1
                                           : size_of(type) != 0 && size_of(type) == bytes.size());
  if (!fits || bytes.size() > key_value_max) return std::nullopt;
  return KeyValue{type, std::move(bytes)};
}

std::optional<std::uint64_t> KeyValue::as_number() const {
  if (type == KeyType::none || type > KeyType::u64) return std::nullopt;
  std::uint64_t value = 0;
  std::memcpy(&value, bytes.data(), bytes.size());
  return value;
}

const KeyValue* KeyMap::find(std::string_view name) const {
  const auto found = keys_.find(name);
  return found != keys_.end() ? &found->second : nullptr;
}

void KeyMap::set(const std::string& name, const KeyValue& value) {
  const auto [place, added] = keys_.try_emplace(name);
  if (place->second == value) return;
  const KeyValue before = std::exchange(place->second, value);
  bytes_ += (added ? name.size() : 0) + value.bytes.size() - before.bytes.size();
  notify(added ? key_tracking::added : key_tracking::modified, name, before, value);
}

void KeyMap::erase(const std::string& name) {
  const auto entry = keys_.extract(name);
  if (entry.empty()) return;
  bytes_ -= entry.key().size() + entry.mapped().bytes.size();
  notify(key_tracking::deleted, entry.key(), entry.mapped(), {});
}

void KeyMap::replace(const Keys& before, const Keys& after) {
  for (const auto& [name, value] : before) {
    if (!after.contains(name)) erase(name);
  }
  for (const auto& [name, value] : after) set(name, value);
}

Outcome KeyMap::track(CallerId caller, std::uint64_t tracker, std::string name,
                      std::uint32_t what) {
  if (what >= 2 * key_tracking::prefix) return Outcome::invalid;
  if (name.size() > key_name_max) return Outcome::bad_name;
  auto& its_own = trackers_[caller];
  if (its_own.size() == trackers_max) return Outcome::over_limit;
  its_own[tracker] = {std::move(name), what};
  return Outcome::ok;
}

Outcome KeyMap::untrack(CallerId caller, std::uint64_t tracker) {
  const auto found = trackers_.find(caller);
  if (found == trackers_.end() || found->second.erase(tracker) == 0) return Outcome::bad_handle;
  if (found->second.empty()) trackers_.erase(found);
  return Outcome::ok;
}

void KeyMap::notify(std::uint32_t event, const std::string& name, const KeyValue& before,
                    const KeyValue& after) {
  for (const auto& [caller, its_own] : trackers_) {
    for (const auto& [id, tracker] : its_own) {
      const bool by_prefix = (tracker.what & key_tracking::prefix) != 0;
      const bool named = by_prefix ? name.starts_with(tracker.name) : name == tracker.name;
      if (!named || (tracker.what & event) == 0) continue;
      callers_.post(caller, pack(ServiceEvent::key, id, event, name, after.type, after.bytes,
                                 before.type, before.bytes));
    }
  }
}

}  // namespace rondo::engine
