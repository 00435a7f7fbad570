#pragma once

#include <string_view>

namespace rondo::engine {

inline constexpr char32_t not_a_character = 0x110000;

struct Character {
  char32_t code;
  std::string_view bytes;
};

// Takes one character off `text`, or one byte if that starts none.
Character take_character(std::string_view& text);

}  // namespace rondo::engine
