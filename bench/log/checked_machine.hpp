#pragma once

#include <cstring>
#include <istream>
#include <ostream>
#include <random>
#include <stdexcept>
#include <vector>

#include <fmt/format.h>
#include <rondo/state_machine.hpp>

namespace rondo::bench {

// Makes the benchmark's commands, and checks them. A command is a head, which holds its number and
// its kind, and then a window on fixed noise. So it costs what a message of `rondo bench` does: a
// copy to make, and a comparison to check.
class Commands {
 public:
  enum class Kind : std::uint8_t {
    count,  // The reply is the head.
    echo,   // The reply is the whole command.
    keep,   // As `count`, and the command becomes part of the state.
  };

  static constexpr std::size_t head_size = sizeof(std::uint64_t);
  static constexpr std::size_t size_max = 64 << 10;

  Commands() {
    std::mt19937 random;
    for (char& byte : noise_) byte = static_cast<char>(random());
  }

  static std::uint64_t number(std::string_view command) { return head(command) >> 8; }
  static Kind kind(std::string_view command) { return static_cast<Kind>(head(command) & 0xff); }

  // Fills all of `command`.
  void make(std::string& command, std::uint64_t number, Kind kind) const {
    const std::uint64_t word = number << 8 | static_cast<std::uint64_t>(kind);
    std::memcpy(command.data(), &word, head_size);
    std::memcpy(command.data() + head_size, body(number), command.size() - head_size);
  }

  void check(std::string_view command) const {
    const char* expected = body(number(command));
    if (command.size() > size_max ||
        std::memcmp(command.data() + head_size, expected, command.size() - head_size) != 0) {
      throw std::runtime_error(fmt::format("Command {} has the wrong content.", number(command)));
    }
  }

 private:
  static constexpr std::size_t shifts = 4096;

  static std::uint64_t head(std::string_view command) {
    if (command.size() < head_size) throw std::runtime_error("A command or reply is cut short.");
    std::uint64_t word = 0;
    std::memcpy(&word, command.data(), head_size);
    return word;
  }

  const char* body(std::uint64_t number) const { return noise_.data() + number * 67 % shifts; }

  std::string noise_ = std::string(size_max + shifts, '\0');
};

// Throws at the first command that is lost, doubled, out of turn or altered. Commands are numbered
// from the start of the log, so one process at a time may submit them.
class CheckedMachine final : public StateMachine {
 public:
  struct Totals {
    std::uint64_t commands = 0;
    std::uint64_t digest = 0;  // Of every entry's position, time and size, in order.
    std::uint64_t kept_bytes = 0;
  };

  const Totals& totals() const { return totals_; }
  // By this process, so not those that a snapshot held.
  std::uint64_t applied() const { return applied_; }

  std::string apply(const Entry& entry, Timers& /*timers*/) override {
    const std::string_view command = entry.command;
    if (Commands::number(command) != totals_.commands) {
      throw std::runtime_error(fmt::format("Command {} came out of turn, after {} others.",
                                           Commands::number(command), totals_.commands));
    }
    commands_.check(command);
    ++totals_.commands;
    ++applied_;
    const auto time = static_cast<std::uint64_t>(entry.time.time_since_epoch().count());
    totals_.digest = stir(stir(totals_.digest, entry.position << 20 | command.size()), time);

    const Commands::Kind kind = Commands::kind(command);
    if (kind == Commands::Kind::keep) totals_.kept_bytes += kept_.emplace_back(command).size();
    return std::string(kind == Commands::Kind::echo ? command
                                                    : command.substr(0, Commands::head_size));
  }

  void save(std::ostream& out) const override {
    put(out, totals_);
    for (const std::string& command : kept_) {
      put(out, command.size());
      out << command;
    }
  }

  void load(std::istream& in) override {
    kept_.clear();
    totals_ = get<Totals>(in);
    for (std::uint64_t bytes = 0; bytes < totals_.kept_bytes; bytes += kept_.back().size()) {
      std::string& command = kept_.emplace_back(get<std::size_t>(in), '\0');
      read(in, command.data(), command.size());
      commands_.check(command);
    }
  }

  // The number of the next command.
  std::string query(std::string_view /*request*/) const override {
    return std::to_string(totals_.commands);
  }

 private:
  static std::uint64_t stir(std::uint64_t digest, std::uint64_t word) {
    return (digest ^ (digest >> 32) ^ word) * 6364136223846793005 + 1;
  }

  template <class T>
  static void put(std::ostream& out, const T& value) {
    out.write(reinterpret_cast<const char*>(&value), sizeof value);
  }

  template <class T>
  static T get(std::istream& in) {
    T value{};
    read(in, reinterpret_cast<char*>(&value), sizeof value);
    return value;
  }

  static void read(std::istream& in, char* to, std::size_t size) {
    if (!in.read(to, static_cast<std::streamsize>(size))) {
      throw std::runtime_error("The snapshot is cut short.");
    }
  }

  Commands commands_;
  Totals totals_;
  std::vector<std::string> kept_;
  std::uint64_t applied_ = 0;
};

}  // namespace rondo::bench
