#pragma once

#include <rondo/session.hpp>

#include "engine/client/connect.hpp"

namespace rondo::engine {

// What the two halves of a session share: the socket, the memory, and whether the daemon lives.
// Either half's thread may call it.
class DaemonLink {
 public:
  explicit DaemonLink(OwnedFd&& socket) : DaemonLink(await_answer(socket.get()), socket) {}

  int socket() const { return socket_.get(); }
  Member self() const { return self_; }
  const Region& region() const { return region_; }
  Header& header() const { return region_.header; }

  void wake_daemon();
  void mark_lost() { lost_.store(true, std::memory_order_relaxed); }
  bool lost() const { return lost_.load(std::memory_order_relaxed); }
  // Asks the kernel whether the daemon has hung up.
  void probe();
  // Why the session is over, or ok.
  Status end_status() const {
    const Status refusal = header().refusal.load();
    return refusal == Status::ok && lost() ? Status::daemon_lost : refusal;
  }

 private:
  DaemonLink(const Answered& answered, OwnedFd& socket);

  OwnedFd socket_;
  Member self_;
  SharedMapping mapping_;
  Region region_;
  std::atomic<bool> lost_{false};
};

// Lets a half that never sleeps learn of the daemon's death, at the cost of a system call only
// when the daemon has shown no sign of life for a while.
class LivenessCheck {
 public:
  static constexpr std::chrono::milliseconds period{20};

  // `sign` is a position that only a living daemon moves.
  template <class Sign>
  void check(DaemonLink& link, Sign sign) {
    const std::chrono::nanoseconds now = coarse_now();
    if (now - checked_ < period) [[likely]] {
      return;
    }
    // Movement since long ago says nothing about now.
    const bool recent = now - checked_ < 2 * period;
    checked_ = now;
    const std::uint64_t last = std::exchange(sign_, sign());
    if (last == sign_ || !recent) link.probe();
  }

 private:
  static std::chrono::nanoseconds coarse_now();

  std::chrono::nanoseconds checked_ = coarse_now();
  std::uint64_t sign_ = 0;
};

// Paces one wait: spins, then yields in case the daemon needs this core, then lets the caller
// sleep.
class WaitStrategy {
 public:
  WaitStrategy(Timeout timeout, Timeout spin) : timeout_(timeout), spin_(spin) {}

  // Polls `ready` for as long as is worthwhile. False if it is still not.
  template <class Ready>
  bool poll(Ready ready) {
    while (!ready()) {
      if (!pause()) return false;
    }
    return true;
  }
  // Zero once the time is up.
  Timeout left();

 private:
  bool pause();
  Timeout elapsed();

  Timeout timeout_;
  Timeout spin_;
  unsigned pauses_ = 0;
  std::optional<std::chrono::steady_clock::time_point> start_;
};

}  // namespace rondo::engine
