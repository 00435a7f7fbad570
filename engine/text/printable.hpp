#pragma once

#include <string>
#include <string_view>

namespace rondo::engine {

// With \xNN for each byte that is not UTF-8 or would steer a terminal.
std::string printable(std::string_view text);

}  // namespace rondo::engine
