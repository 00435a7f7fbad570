#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engine/config/report.hpp"

namespace rondo::engine::config {

inline constexpr std::size_t max_file_size = std::size_t{1} << 20;
inline constexpr std::size_t max_depth = 8;
inline constexpr std::size_t max_name_size = 64;
inline constexpr std::size_t max_value_size = 4096;

// `name: value`, or `name { entries }`.
struct Entry {
  std::string name;  // In lower case.
  std::uint32_t line = 0;
  bool is_section = false;
  std::string value;
  std::vector<Entry> entries;
};

// The whole file as one nameless section. Messages never quote it: it may hold a secret.
Entry parse_syntax(std::string_view bytes, const Report& report);

// `value` as it must be written to read back the same.
std::string quoted_if_needed(const std::string& value);

}  // namespace rondo::engine::config
