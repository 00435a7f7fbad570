#pragma once

// The types of time. The protocol never reads a clock: each call is told the time, which is what
// lets the simulator run it on virtual time.

#include <chrono>

namespace rondo {

using namespace std::chrono_literals;

using Duration = std::chrono::nanoseconds;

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
