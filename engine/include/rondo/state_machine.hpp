#pragma once

// What you write to replicate a service. <rondo/replica.hpp> runs it.

#include <cstdint>
#include <iosfwd>
#include <optional>
#include <string>
#include <string_view>

#include <rondo/events.hpp>

#pragma GCC visibility push(default)

namespace rondo {

// The most that a command, a query or a reply may hold.
inline constexpr std::size_t max_command_size = std::size_t{4} << 20;

// It is the same on every replica. It never gains a member.
struct Entry {
  std::uint64_t position = 0;  // From 1. It rises with each entry, and may skip.
  Timestamp time;              // It never falls.
  std::string_view command;
  std::optional<std::uint64_t> timer;  // The id of a timer that fires. The command is then empty.
};

// Timers are part of the replicated state, so they outlast restarts and each fires once.
class Timers {
 public:
  // It fires as an entry whose time is `at` or later. This replaces any timer with that id.
  virtual void set(std::uint64_t id, Timestamp at) = 0;
  virtual void cancel(std::uint64_t id) = 0;

 protected:
  ~Timers() = default;
};

// Every call comes from inside Replica::poll(). An exception passes through poll(), and ends the
// replica.
class StateMachine {
 public:
  virtual ~StateMachine() = default;

  // Gives the reply. It must depend on nothing but the state and the entry: no clock, no random
  // number, no file. After a restart, the entries since the last snapshot are applied again.
  virtual std::string apply(const Entry& entry, Timers& timers) = 0;
  virtual void save(std::ostream& out) const = 0;
  // Replaces the whole state with one that save() wrote, on this replica or another.
  virtual void load(std::istream& in) = 0;

  // Answers LogClient::query(), on one replica alone.
  virtual std::string query(std::string_view /*request*/) const { return {}; }
  // This replica has become the one that acts on the outside world, or with zero has ceased to be.
  // `fence` is higher than that of any replica before it. One that has been replaced may learn of
  // it late, so the outside world should refuse a fence below the highest that it has seen.
  virtual void lead(std::uint64_t /*fence*/) {}
};

}  // namespace rondo

#pragma GCC visibility pop
