#pragma once

#include <rondo/session.hpp>

#include "engine/client/connect.hpp"

namespace rondo::engine {

std::chrono::nanoseconds coarse_now();

// What the two halves of a session share: the socket, the memory, and whether the daemon lives.
// Any thread may call it.
class DaemonLink {
 public:
  explicit DaemonLink(OwnedFd&& socket, srp::Features required = {})
      : DaemonLink(await_answer(socket.get()), socket, required) {}

  int socket() const { return socket_.get(); }
  bool has(srp::Features features) const { return features_.includes(features); }
  Member self() const;
  // Only with the feature stated_pid. The daemon takes it up with the next call, if the session is
  // in no group and has sent all.
  void state_own_pid();
  const Region& region() const { return region_; }
  Header& header() const { return region_.header; }

  void wake_daemon();
  // The session is over, as far as this process is concerned. The first reason stands.
  void mark_lost(Status why = Status::daemon_lost) {
    Status none = Status::ok;
    lost_.compare_exchange_strong(none, why, std::memory_order_relaxed);
  }
  bool lost() const { return lost_.load(std::memory_order_relaxed) != Status::ok; }
  // Ends it from this side. The daemon still sends what was committed.
  void disconnect();
  // Asks the kernel whether the daemon has hung up.
  void probe();
  // Why the session is over, or ok.
  Status end_status() const {
    const Status refusal = header().refusal.load();
    const Status own = lost_.load(std::memory_order_relaxed);
    return refusal == Status::ok || own == Status::misused ? own : refusal;
  }

  // The calling thread is the one that reads, and is doing so.
  void note_reading() {
    if (reader_.load(std::memory_order_relaxed) != thread_id()) reader_ = thread_id();
    if (header().reader_state.load(std::memory_order_relaxed) != ReaderState::reading)
      header().reader_state = ReaderState::reading;
  }
  // The calling thread cannot go on until the daemon has taken its messages. If no other thread
  // reads meanwhile, the daemon must not hold those back for this session's own unread ones.
  void note_held_up(ReaderState state);

 private:
  DaemonLink(const Answered& answered, OwnedFd& socket, srp::Features required);

  OwnedFd socket_;
  Member self_;
  SharedMapping mapping_;
  Region region_;
  srp::Features features_;
  std::atomic<Status> lost_{Status::ok};
  std::atomic<std::uint32_t> reader_{0};
  // Where the reader stood when a sender first found it there, and when that was.
  std::atomic<std::uint64_t> reader_position_{UINT64_MAX};
  std::atomic<std::chrono::nanoseconds> reader_moved_at_{};
};

// Lets a half that never sleeps learn of the daemon's death, at the cost of a system call only
// when the daemon has shown no sign of life for a while. Any thread may call it.
class LivenessCheck {
 public:
  static constexpr std::chrono::milliseconds period{20};

  // `sign` is a position that only a living daemon moves.
  template <class Sign>
  void check(DaemonLink& link, Sign sign) {
    const std::chrono::nanoseconds now = coarse_now();
    if (now - checked_.load(std::memory_order_relaxed) < period) [[likely]] {
      return;
    }
    // Movement since long ago says nothing about now.
    const bool recent = now - checked_.exchange(now) < 2 * period;
    const std::uint64_t position = sign();
    if (sign_.exchange(position) == position || !recent) link.probe();
  }

 private:
  std::atomic<std::chrono::nanoseconds> checked_ = coarse_now();
  std::atomic<std::uint64_t> sign_ = 0;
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
  std::chrono::steady_clock::time_point start_;  // Zero until the clock is first needed.
};

}  // namespace rondo::engine
