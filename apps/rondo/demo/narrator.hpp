#pragma once

#include <csignal>
#include <string>

#include <fmt/format.h>

#include "srp/time.hpp"

namespace rondo::demo {

using Clock = std::chrono::steady_clock;

// How long the demo waits for anything before it gives up.
inline constexpr Duration patience = 60s;

// Thrown once the flag that a signal handler sets is up.
struct Interrupted {};

// Says what happens, and when.
class Narrator {
 public:
  explicit Narrator(const volatile std::sig_atomic_t& interrupted) : interrupted_(interrupted) {}

  double seconds_at(Instant now) const { return to_seconds(now - opened_); }

  void say(const std::string& news) const {
    fmt::print("{:>5.1f} s  >> {}\n", seconds_at(Clock::now()), news);
  }

  // Every wait calls this at each turn. It throws on a signal, and once `give_up` has passed.
  void check_wait(Instant give_up, const std::string& what) const {
    if (interrupted_ != 0) throw Interrupted{};
    if (Clock::now() > give_up)
      throw std::runtime_error("The demo gave up waiting for " + what + ".");
  }

 private:
  const volatile std::sig_atomic_t& interrupted_;
  const Instant opened_ = Clock::now();
};

inline bool print_check(bool holds, const std::string& claim) {
  fmt::print("  {:<5} {}\n", holds ? "ok" : "WRONG", claim);
  return holds;
}

}  // namespace rondo::demo
