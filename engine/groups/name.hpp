#pragma once

// Group names, and conversions between text and bytes. A name is any bytes up to a fixed length,
// and is held without allocating so that the token core can keep one.

#include <algorithm>
#include <array>
#include <string_view>

#include <rondo/events.hpp>

#include "srp/bytes.hpp"

namespace rondo::engine {

inline std::string_view as_text(Bytes bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

inline Bytes bytes_of(std::string_view text) { return std::as_bytes(std::span{text}); }

template <Plain T>
Bytes bytes_of(const T& value)
  requires std::is_class_v<T>
{
  return std::as_bytes(std::span{&value, 1});
}

// Callers have checked the length.
class GroupName {
 public:
  GroupName() = default;
  explicit GroupName(std::string_view name)
      : size_(static_cast<std::uint8_t>(std::min(name.size(), max_group_name_size))) {
    std::copy_n(name.begin(), size_, bytes_.begin());
  }

  std::string_view view() const { return {bytes_.data(), size_}; }

 private:
  std::uint8_t size_ = 0;
  std::array<char, max_group_name_size> bytes_{};
};

}  // namespace rondo::engine
