#include "engine/text/printable.hpp"

#include <fmt/format.h>

#include "engine/text/utf8.hpp"

namespace rondo::engine {
namespace {

bool is_unprintable(char32_t code) {
  const bool reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
  return code < 0x20 || (code >= 0x7f && code < 0xa0) || reorders || code == not_a_character;
}

}  // namespace

std::string printable(std::string_view text) {
  std::string shown;
  while (!text.empty()) {
    const Character next = take_character(text);
    if (!is_unprintable(next.code)) {
      shown += next.bytes;
      continue;
    }
    for (const char byte : next.bytes) shown += fmt::format("\\x{:02x}", byte & 0xff);
  }
  return shown;
}

}  // namespace rondo::engine
