#include "engine/text/utf8.hpp"

#include <bit>
#include <cstdint>

namespace rondo::engine {

Character take_character(std::string_view& text) {
  const auto take = [&](char32_t code, std::size_t size) {
    const Character taken{code, text.substr(0, size)};
    text.remove_prefix(size);
    return taken;
  };
  const auto lead = static_cast<std::uint8_t>(text.front());
  const std::size_t size = std::countl_one(lead);
  if (size == 0) return take(lead, 1);
  if (size == 1 || size > 4 || size > text.size()) return take(not_a_character, 1);
  char32_t code = lead & (0x7f >> size);
  for (const char next : text.substr(1, size - 1)) {
    if ((next & 0xc0) != 0x80) return take(not_a_character, 1);
    code = code << 6 | (next & 0x3f);
  }
  const char32_t least = size == 2 ? 0x80 : size == 3 ? 0x800 : 0x10000;
  const bool valid = code >= least && code < not_a_character && (code & ~0x7ffU) != 0xd800;
  return valid ? take(code, size) : take(not_a_character, 1);
}

}  // namespace rondo::engine
