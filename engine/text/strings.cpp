#include "engine/text/strings.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numeric>

#include "engine/text/utf8.hpp"

namespace rondo::engine {
namespace {

using namespace std::string_view_literals;

void append_utf8(std::string& text, char32_t code) {
  const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>((more == 0 ? 0 : 0xff80 >> more) | code >> (6 * more));
  for (int i = more - 1; i >= 0; --i) text += static_cast<char>(0x80 | (code >> (6 * i) & 0x3f));
}

std::string from_wide(std::string_view bytes, std::size_t width, std::endian order) {
  const auto unit = [&](std::size_t at) {
    char32_t code = 0;
    for (std::size_t i = 0; i < width && at + width <= bytes.size(); ++i) {
      const std::size_t from = order == std::endian::big ? i : width - 1 - i;
      code = code << 8 | static_cast<std::uint8_t>(bytes[at + from]);
    }
    return code;
  };
  std::string text;
  for (std::size_t at = 0; at < bytes.size(); at += width) {
    char32_t code = unit(at);
    if ((code & ~0x3ffU) == 0xd800 && (unit(at + width) & ~0x3ffU) == 0xdc00) {
      at += width;
      code = 0x10000 + ((code & 0x3ff) << 10 | (unit(at) & 0x3ff));
    }
    append_utf8(text, std::min(code, not_a_character));
  }
  return text;
}

// Without a mark, the zeros around the first character tell the encoding: a config starts in ASCII.
std::string as_utf8(std::string_view bytes) {
  if (bytes.size() < 4) return std::string{bytes};
  if (bytes.starts_with("\0\0"sv)) return from_wide(bytes, 4, std::endian::big);
  if (bytes.substr(2).starts_with("\0\0"sv)) return from_wide(bytes, 4, std::endian::little);
  if (bytes.starts_with("\xfe\xff") || bytes[0] == 0) return from_wide(bytes, 2, std::endian::big);
  if (bytes.starts_with("\xff\xfe") || bytes[1] == 0) {
    return from_wide(bytes, 2, std::endian::little);
  }
  return std::string{bytes};
}

bool is_blank(char32_t code) {
  return U"\t\v\f\u00a0\u1680\u202f\u205f\u3000"sv.find(code) != std::u32string_view::npos ||
         (code >= 0x2000 && code <= 0x200a);
}

bool is_invisible(char32_t code) {
  return code == 0xfeff || code == 0x2060 || code == 0xad || (code >= 0x200b && code <= 0x200f);
}

}  // namespace

std::string normalised(std::string_view bytes) {
  const std::string utf8 = as_utf8(bytes);
  std::string_view rest = utf8;
  if (rest.ends_with('\x1a')) rest.remove_suffix(1);  // DOS's end of file.
  std::string text;
  while (!rest.empty()) {
    const Character next = take_character(rest);
    if (next.code == '\r') {
      if (!rest.starts_with('\n') && !rest.starts_with("\r\n")) text += '\n';
    } else if (is_blank(next.code)) {
      text += ' ';
    } else if (!is_invisible(next.code)) {
      text += next.bytes;
    }
  }
  return text;
}

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

std::string lower_case(std::string_view text) {
  std::string lower{text};
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::vector<std::string_view> split(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> pieces;
  for (std::size_t from = 0; from < text.size();) {
    const std::size_t to = std::min(text.find_first_of(separators, from), text.size());
    if (to > from) pieces.push_back(text.substr(from, to - from));
    from = to + 1;
  }
  return pieces;
}

std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 0; i < to.size(); ++i) {
      const std::size_t changed = diagonal + (letter == to[i] ? 0 : 1);
      diagonal = row[i + 1];
      row[i + 1] = std::min({changed, row[i] + 1, row[i + 1] + 1});
    }
  }
  return row.back();
}

}  // namespace rondo::engine
