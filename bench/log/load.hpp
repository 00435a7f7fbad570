#pragma once

#include <sstream>
#include <utility>

#include <rondo/log_client.hpp>

#include "apps/rondo/bench/histogram.hpp"
#include "apps/rondo/bench/transport.hpp"
#include "bench/log/checked_machine.hpp"
#include "bench/log/script.hpp"

namespace rondo::bench {

// One line of the script that submits commands.
struct Load {
  enum class Pace : std::uint8_t { flood, one_at_a_time, each_millisecond };

  Pace pace = Pace::flood;
  Commands::Kind kind = Commands::Kind::count;
  std::size_t size = 0;
  std::uint64_t commands = UINT64_MAX;
  Duration length = 24h;

  static Load parse(const std::string& line) {
    std::istringstream words(line);
    std::string name;
    std::size_t size = 0;
    std::int32_t amount = 0;
    if (words >> name >> size >> amount && (words >> std::ws).eof() && amount > 0 &&
        size >= Commands::head_size && size <= Commands::size_max) {
      const auto count = static_cast<std::uint64_t>(amount);
      const std::chrono::milliseconds time(amount);
      if (name == "flood") return {.size = size, .length = time};
      if (name == "steady") return {.pace = Pace::each_millisecond, .size = size, .length = time};
      if (name == "round-trips") {
        return {Pace::one_at_a_time, Commands::Kind::echo, size, UINT64_MAX, time};
      }
      if (name == "submit") return {.size = size, .commands = count};
      if (name == "keep") return {.kind = Commands::Kind::keep, .size = size, .commands = count};
    }
    throw std::runtime_error(fmt::format("'{}' is not a step; --help lists them.", line));
  }
};

// Puts a load on a replica or a client, and checks every outcome. `first` numbers its commands.
template <class Log>
class LoadRun {
 public:
  LoadRun(Log& log, const Load& load, std::uint64_t first)
      : log_(log), load_(load), first_(first), command_(load.size, '\0') {}

  // Gives the figures as JSON, once every command has had its outcome.
  std::string run(Script& script) {
    began_ = last_outcome_ = Clock::now();
    for (Instant now = began_; sent_ < load_.commands || answered_ < sent_; now = Clock::now()) {
      submit(now);
      collect(now);
      if (now >= began_ + load_.length || script.says_stop(now)) load_.commands = sent_;
    }
    const double seconds = to_seconds(last_outcome_ - began_);
    return fmt::format(
        R"({{"commands": {}, "began": {:.6f}, "per_second": {:.1f}, "longest_pause_ms": {:.3f}{}}})",
        sent_, to_seconds(began_.time_since_epoch()), static_cast<double>(sent_) / seconds,
        to_milliseconds(longest_pause_), timed() ? latencies() : "");
  }

 private:
  bool timed() const { return load_.pace == Load::Pace::one_at_a_time; }
  bool paced() const { return load_.pace == Load::Pace::each_millisecond; }

  std::uint64_t due(Instant now) const {
    if (timed()) return answered_ + 1;
    return paced() ? static_cast<std::uint64_t>((now - began_) / 1ms) + 1 : UINT64_MAX;
  }

  void submit(Instant now) {
    for (const std::uint64_t stop = std::min(due(now), load_.commands); sent_ < stop; ++sent_) {
      commands_.make(command_, first_ + sent_, load_.kind);
      const Status status = log_.submit(command_);
      if (status == Status::full) return;
      if (status != Status::ok) throw std::runtime_error(std::string(describe(status)));
      asked_ = now;
    }
  }

  void collect(Instant now) {
    const std::span<const Outcome> outcomes = log_.poll(paced() ? 1ms : Script::interval);
    if (outcomes.empty()) {
      if (now < last_outcome_ + wait_step) return;
      throw std::runtime_error(fmt::format("No outcome came for {} s.", wait_step / 1s));
    }
    for (const Outcome& outcome : outcomes) check(outcome, first_ + answered_++);
    now = Clock::now();
    if (timed()) round_trips_.add(now - asked_);
    longest_pause_ = std::max(longest_pause_, now - std::exchange(last_outcome_, now));
  }

  void check(const Outcome& outcome, std::uint64_t number) const {
    if (outcome.result != Outcome::Result::applied) {
      throw std::runtime_error(fmt::format("The reply to command {} was lost.", number));
    }
    if (Commands::number(outcome.reply) != number || (timed() && outcome.reply != command_)) {
      throw std::runtime_error(fmt::format("Command {} got the wrong reply.", number));
    }
  }

  std::string latencies() const {
    return fmt::format(R"(, "p50_us": {:.3f}, "p99_us": {:.3f})",
                       to_microseconds(round_trips_.quantile(0.5)),
                       to_microseconds(round_trips_.quantile(0.99)));
  }

  Log& log_;
  Load load_;
  std::uint64_t first_;
  Commands commands_;
  std::string command_;
  std::uint64_t sent_ = 0;
  std::uint64_t answered_ = 0;
  Instant began_;
  Instant asked_;
  Instant last_outcome_;
  Duration longest_pause_{};
  Histogram round_trips_;
};

}  // namespace rondo::bench
