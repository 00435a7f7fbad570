#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace rondo::engine {

// However an editor saved `bytes`, the result is UTF-8 with no byte-order mark, '\n' for each line
// end and ' ' for each kind of blank. Bytes that are not text stay, for printable() to find.
std::string normalised(std::string_view bytes);

std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);
// The pieces between any of `separators`, without the empty ones.
std::vector<std::string_view> split(std::string_view text, std::string_view separators);
// How many insertions, removals and changes turn one into the other.
std::size_t edit_distance(std::string_view from, std::string_view to);

}  // namespace rondo::engine
