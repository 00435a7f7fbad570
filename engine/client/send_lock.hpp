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
  // Makes the claim that another thread of this process has open the caller's. False if none has.
  bool adopt_claim();
  // A thread commits under its claim. One more atomic step there would wait for the payload's
  // stores, and make a small message a third dearer.
  bool has_own_claim() const {
    return word_.load(std::memory_order_relaxed) == (thread_id() | claimed);
  }
  bool has_open_claim() const { return claim_.load(std::memory_order_relaxed) != 0; }
  // Follows the commit. False if the claim was taken to be abandoned in the middle of it.
  //
  // The commit is sequentially consistent, and a thread that displaces a claim first says so and
  // then looks for a commit. So either it holds back, or this sees that it may not have.
  bool close_own_claim() {
    std::uint32_t own = thread_id() | claimed;
    claim_.store(0, std::memory_order_relaxed);
    if (any_displaced()) return word_.compare_exchange_strong(own, 0);
    word_.store(0, std::memory_order_release);
    return true;
  }
  // Some claim has been taken to be abandoned, and its thread may yet come to commit it.
  bool any_displaced() const { return link_.header().claim_displaced != 0; }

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
