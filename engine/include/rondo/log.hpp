#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

namespace rondo {

enum class LogLevel : std::uint8_t { debug, info, warning, error };

// Takes one line, without its newline. An engine makes one call at a time, never from the token
// core. A call that blocks holds up only the engine's destructor.
using LogSink = std::function<void(LogLevel level, std::string_view line)>;

}  // namespace rondo
