#pragma once

// The sequential model of the service that a log is checked with. Its state is a digest of every
// entry so far, so equal states mean equal histories, and a reply shows all that came before it.

#include <bit>
#include <cstring>
#include <optional>
#include <string>

#include <rondo/state_machine.hpp>

namespace rondo::checker {

// Any part of it shows a wrong seed.
inline std::string noise(std::uint64_t seed, std::size_t size) {
  std::string text(size, '\0');
  for (char& each : text) {
    seed = seed * 6364136223846793005 + 1442695040888963407;
    each = static_cast<char>(seed >> 56);
  }
  return text;
}

template <class T>
std::string to_bytes(const T& value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

// From the start of `text`.
template <class T>
std::optional<T> from_bytes(std::string_view text) {
  if (text.size() < sizeof(T)) return std::nullopt;
  T value;
  std::memcpy(static_cast<void*>(&value), text.data(), sizeof value);
  return value;
}

struct Command {
  enum class Action : std::uint8_t { none, set_timer, cancel_timer };

  std::uint32_t client = 0;
  std::uint32_t id = 0;
  std::uint32_t delay_us = 0;
  std::uint16_t reply_size = 0;
  Action action = Action::none;
  std::uint8_t timer = 0;

  std::string text(std::size_t padding = 0) const {
    return to_bytes(*this) + noise(std::uint64_t{client} << 32 | id, padding);
  }
};

struct ModelState {
  std::uint64_t position = 0;
  std::uint64_t digest = 0;

  bool operator==(const ModelState&) const = default;

  ModelState after(const rondo::Entry& entry) const {
    std::uint64_t next = digest;
    for (const std::uint64_t word :
         {entry.position, static_cast<std::uint64_t>(entry.time.time_since_epoch().count()),
          entry.timer.value_or(UINT64_MAX), std::hash<std::string_view>{}(entry.command)}) {
      next = (std::rotl(next, 23) ^ word) * 0x9e3779b97f4a7c15;
    }
    return {entry.position, next};
  }

  // To the command that has led to this state.
  std::string reply(std::string_view command) const {
    return noise(digest, from_bytes<Command>(command).value_or(Command{}).reply_size);
  }
};

// Timer 0 sets timer 1 when it fires.
inline void set_timers(const rondo::Entry& entry, Timers& timers) {
  if (entry.timer == 0) timers.set(1, entry.time + std::chrono::microseconds{100});
  const Command command = from_bytes<Command>(entry.command).value_or(Command{});
  if (command.action == Command::Action::cancel_timer) timers.cancel(command.timer);
  if (command.action == Command::Action::set_timer)
    timers.set(command.timer, entry.time + std::chrono::microseconds{command.delay_us});
}

}  // namespace rondo::checker
