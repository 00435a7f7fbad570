#include "engine/telemetry/log.hpp"

#include <atomic>
#include <optional>

#include <fmt/core.h>
#include <tbb/concurrent_queue.h>

#include "engine/placement/thread.hpp"

namespace rondo::engine {

struct Log::State {
  struct Line {
    LogLevel level;
    std::string text;
  };
  static constexpr std::ptrdiff_t capacity = 4096;

  void drain() {
    for (std::optional<Line> line; lines.pop(line), line;) {
      pass_on(*line);
      if (const std::uint64_t count = lost.exchange(0)) {
        pass_on({LogLevel::warning, fmt::format("The log was too slow and lost {} lines.", count)});
      }
    }
  }
  void pass_on(const Line& line) const {
    try {
      sink(line.level, line.text);
    } catch (...) {  // NOLINT(bugprone-empty-catch): there is nowhere left to report it.
    }
  }

  LogSink sink;
  tbb::concurrent_bounded_queue<std::optional<Line>> lines;  // An empty one ends the thread.
  std::atomic<std::uint64_t> lost{0};
  std::atomic<bool> debug{false};
  std::jthread thread;
};

Log::Log(LogSink sink, const std::vector<unsigned>& cpus) {
  if (!sink) return;
  state_ = std::make_unique<State>();
  state_->sink = std::move(sink);
  state_->lines.set_capacity(State::capacity);
  state_->thread = start_thread("rondo-log", cpus, [this](const auto&) { state_->drain(); });
}

Log::~Log() {
  if (!state_) return;
  state_->lines.push(std::nullopt);
  state_->thread.join();
}

void Log::set_debug(bool wanted) {
  if (state_) state_->debug = wanted;
}

void Log::write(LogLevel level, std::string line) {
  if (!state_ || (level == LogLevel::debug && !state_->debug)) return;
  if (!state_->lines.try_push(State::Line{level, std::move(line)})) ++state_->lost;
}

}  // namespace rondo::engine
