#pragma once

// Lets one thread at a time write to a session's submit queue. The lock lies in the shared memory,
// so it also holds between a parent and its forked child, and against the daemon while that gives
// an idle queue's pages back.
//
// A claim keeps the lock between two calls. A program may abandon a claim without a word, or commit
// it on another thread, so a claim is not tied to its thread as a mutex would be.

#include "engine/client/daemon_link.hpp"

namespace rondo::engine {

class SendLock {
 public:
  // `claim_patience`: how long another thread's claim is waited for, before it counts as abandoned.
  SendLock(DaemonLink& link, Timeout claim_patience)
      : link_(link), word_(link.header().send_lock), claim_patience_(claim_patience) {}

  // It waits for other threads. False if the daemon is lost, or in a signal handler whose own
  // thread has the lock.
  bool try_lock() {
    const std::uint32_t self = thread_id();
    std::uint32_t free = 0;
    if (!word_.compare_exchange_strong(free, self, std::memory_order_acquire) && !wait()) {
      return false;
    }
    claim_.store(0, std::memory_order_relaxed);
    return true;
  }
  void unlock() { word_.store(claim_.load(std::memory_order_relaxed), std::memory_order_release); }

  // The next unlock() leaves a claim open.
  void keep_for_claim() { claim_.store(thread_id() | claimed, std::memory_order_relaxed); }
  // Takes the lock of this process's open claim. False if there is none.
  bool resume_claim();
  // The calling thread has no claim open, and may have had one that was taken to be abandoned.
  bool may_be_displaced() const {
    return word_.load(std::memory_order_relaxed) != (thread_id() | claimed) &&
           link_.header().claim_displaced.load(std::memory_order_relaxed) != 0;
  }

 private:
  static constexpr std::uint32_t claimed = 1U << 31;

  bool wait();
  bool is_abandoned(std::uint32_t word);

  DaemonLink& link_;
  std::atomic<std::uint32_t>& word_;  // The holder's thread id, or zero.
  Timeout claim_patience_;
  std::atomic<std::uint32_t> claim_{0};  // What the word is while our claim is open.
};

}  // namespace rondo::engine
