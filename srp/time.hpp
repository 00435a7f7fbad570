#pragma once

#include <chrono>

namespace rondo {

using namespace std::chrono_literals;

using Duration = std::chrono::nanoseconds;

// Monotonic time, always passed in: the protocol never reads a clock.
using Instant = std::chrono::time_point<std::chrono::steady_clock, Duration>;

// Far enough out to mean "no deadline" and "not yet", near enough that arithmetic cannot overflow.
inline constexpr Instant never{Duration::max() / 4};
inline constexpr Instant long_ago{Duration::min() / 4};

constexpr double to_seconds(Duration duration) {
  return static_cast<double>(duration.count()) / 1e9;
}
constexpr double to_milliseconds(Duration duration) {
  return static_cast<double>(duration.count()) / 1e6;
}
constexpr double to_microseconds(Duration duration) {
  return static_cast<double>(duration.count()) / 1e3;
}

}  // namespace rondo
