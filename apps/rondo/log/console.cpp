#include "apps/rondo/log/console.hpp"

#include <array>
#include <utility>

#include <fmt/chrono.h>

#include "apps/rondo/log/diagnosis.hpp"
#include "apps/rondo/streams.hpp"
#include "engine/text/printable.hpp"

namespace rondo::cli {
namespace {

constexpr std::chrono::milliseconds long_catch_up{500};
constexpr std::chrono::seconds between_progress_lines{5};
constexpr std::string_view erase_line = "\r\x1b[K";

// A bar starts by erasing its line, and does not end it, so that what comes next can replace it.
void write_line_or_bar(LogLevel /*level*/, std::string_view text) {
  write_out(STDERR_FILENO, std::string(text) + (text.starts_with(erase_line) ? "" : "\n"));
}

std::string progress_bar(const ReplicaStatus& replica) {
  constexpr int width = 30;
  const std::string done(static_cast<std::size_t>(catch_up_fraction(replica) * width), '#');
  return fmt::format("{}Catching up [{:.<{}}] {}", erase_line, done, width, catch_up_text(replica));
}

// As the daemon gives it.
std::string local_time_text() {
  const auto now = std::chrono::system_clock::now();
  const auto milliseconds = now.time_since_epoch() / std::chrono::milliseconds{1} % 1000;
  return fmt::format("{:%F %T}.{:03}", fmt::localtime(std::chrono::system_clock::to_time_t(now)),
                     milliseconds);
}

}  // namespace

Console::Console() : terminal_(::isatty(STDERR_FILENO) != 0), queue_(write_line_or_bar, {}) {}

void Console::log(LogLevel level, std::string_view line) {
  if (level == LogLevel::debug) return;
  constexpr std::array names{"debug", "info", "warning", "error"};
  erase_bar();
  queue_.write(
      level, fmt::format("{} {}: {}", local_time_text(), names.at(static_cast<std::size_t>(level)),
                         engine::printable(line)));
}

void Console::show_progress(const ReplicaStatus& replica) {
  if (replica.missing_bytes == 0) {
    next_progress_.reset();
    erase_bar();
    return;
  }
  const Clock::time_point now = Clock::now();
  if (!next_progress_) next_progress_ = now + long_catch_up;
  if (now < *next_progress_) return;
  if (terminal_) {
    queue_.write(LogLevel::info, progress_bar(replica));
    bar_shown_ = true;
  } else {
    log(LogLevel::info, fmt::format("Catching up: {}.", catch_up_text(replica)));
    next_progress_ = now + between_progress_lines;
  }
}

bool Console::flush() {
  erase_bar();
  return queue_.flush(Clock::now() + std::chrono::seconds{2});
}

void Console::erase_bar() {
  if (std::exchange(bar_shown_, false)) queue_.write(LogLevel::info, std::string(erase_line));
}

}  // namespace rondo::cli
