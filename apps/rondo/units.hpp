#pragma once

#include <cstdint>
#include <string>

#include <fmt/format.h>

// Figures for people, in about three digits.
namespace rondo::cli {

inline std::string figure_text(double value, const char* unit) {
  return fmt::format("{:.{}f}{}", value, value < 99.95 ? 1 : 0, unit);
}

inline std::string time_text(double seconds) {
  if (seconds < 1e-3) return figure_text(seconds * 1e6, " us");
  if (seconds < 1) return figure_text(seconds * 1e3, " ms");
  if (seconds < 120) return figure_text(seconds, " s");
  if (seconds < 7200) return figure_text(seconds / 60, " min");
  return figure_text(seconds / 3600, " h");
}

inline std::string count_text(double count) {
  if (count < 1e3) return fmt::format("{:.0f}", count);
  if (count < 1e6) return figure_text(count / 1e3, "k");
  if (count < 1e9) return figure_text(count / 1e6, "M");
  return figure_text(count / 1e9, "G");
}

inline std::string size_text(std::uint64_t bytes) {
  const auto size = static_cast<double>(bytes);
  if (bytes < (1U << 10)) return fmt::format("{} B", bytes);
  if (bytes < (1U << 20)) return figure_text(size / (1U << 10), " KiB");
  if (bytes < (1U << 30)) return figure_text(size / (1U << 20), " MiB");
  return figure_text(size / (1U << 30), " GiB");
}

}  // namespace rondo::cli
