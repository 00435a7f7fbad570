#pragma once

// Typed values by name, and the callers that track them.

#include <map>
#include <optional>

#include "engine/services/callers.hpp"

namespace rondo::engine {

struct KeyValue {
  static KeyValue text(const std::string& text) { return {KeyType::text, text + '\0'}; }
  // Cut to the type's size.
  static KeyValue number(KeyType type, std::uint64_t value);
  // Nothing if the bytes do not suit the type. A text gets its closing zero if it lacks one.
  static std::optional<KeyValue> checked(KeyType type, std::string bytes);

  // Nothing unless it is a whole number. A negative one is not sign-extended.
  std::optional<std::uint64_t> as_number() const;
  bool operator==(const KeyValue&) const = default;

  KeyType type = KeyType::none;
  std::string bytes;
};

using Keys = std::map<std::string, KeyValue, std::less<>>;

class KeyMap {
 public:
  static constexpr std::size_t trackers_max = 1024;  // For each caller.

  explicit KeyMap(Callers& callers) : callers_(callers) {}

  const Keys& keys() const { return keys_; }
  const KeyValue* find(std::string_view name) const;
  std::size_t bytes() const { return bytes_; }  // Of names and values.

  void set(const std::string& name, const KeyValue& value);
  void erase(const std::string& name);
  // Deletes what only `before` has, and then sets all of `after`.
  void replace(const Keys& before, const Keys& after);

  Outcome track(CallerId caller, std::uint64_t tracker, std::string name, std::uint32_t what);
  Outcome untrack(CallerId caller, std::uint64_t tracker);
  void forget(CallerId caller) { trackers_.erase(caller); }
  bool tracked() const { return !trackers_.empty(); }

 private:
  struct Tracker {
    std::string name;
    std::uint32_t what = 0;
  };

  void notify(std::uint32_t event, const std::string& name, const KeyValue& before,
              const KeyValue& after);

  Callers& callers_;
  Keys keys_;
  std::size_t bytes_ = 0;
  std::map<CallerId, std::map<std::uint64_t, Tracker>> trackers_;
};

}  // namespace rondo::engine
