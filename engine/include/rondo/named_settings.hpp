#pragma once

#include <functional>
#include <initializer_list>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <rondo/version.h>

namespace rondo {

// Settings by name. Compiled programs depend on the layout of Config, SessionOptions and
// EngineOptions, so those never gain a member; every newer setting is given here. This class holds
// one pointer, so it can grow in any release. docs/compatibility.md lists the names.
//
// A setting overrides the struct that it is passed with. Nothing is checked until then, and a name
// that the library does not know is refused, not ignored.
class __attribute__((visibility("default"))) NamedSettings {
 public:
  using Entry = std::pair<std::string, std::string>;
  using Source = std::function<NamedSettings()>;

  NamedSettings();
  NamedSettings(std::initializer_list<Entry> entries);
  NamedSettings(const NamedSettings& other);
  NamedSettings& operator=(const NamedSettings& other);
  ~NamedSettings();

  // Values are written as in a config file. set() replaces any that the name has; add() is for
  // keys that may repeat.
  NamedSettings& set(std::string_view name, std::string_view value);
  NamedSettings& add(std::string_view name, std::string_view value);
  std::vector<Entry> entries() const;

  // For an engine: gives `rondo reload` the new settings, on one of the engine's threads.
  NamedSettings& set_source(Source source);
  Source source() const;

 private:
  struct __attribute__((visibility("hidden"))) State;
  std::unique_ptr<State> state_;
};

}  // namespace rondo
