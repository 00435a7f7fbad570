#pragma once

#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rondo::drivers {

// A command line for DPDK's EAL. From 25.11 on, the EAL ends the process over an option that is
// unknown, abbreviated or repeated. Earlier releases took the last two, and so does this, but
// words() has none of them.
class EalOptions {
 public:
  // Throws std::runtime_error for a word that no EAL would take.
  explicit EalOptions(const std::vector<std::string>& words);

  // An option goes by one name: the one that every supported DPDK knows.
  bool has(std::initializer_list<std::string_view> names) const;
  std::vector<std::string> values(std::string_view name) const;
  // Does nothing if the option may stand only once, and is there.
  void add(std::string_view name, std::optional<std::string> value = {});

  std::vector<std::string> words() const;

 private:
  struct Option {
    std::string_view name;
    std::optional<std::string> value;

    bool operator==(const Option&) const = default;
  };

  std::vector<Option> options_;
};

}  // namespace rondo::drivers
