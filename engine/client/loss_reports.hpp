#pragma once

// Sees to it that a session that reconnects tells of messages that may be lost: once to every
// thread that sent or flushed on the lost connection, and at least once to someone.

#include <atomic>
#include <mutex>
#include <set>

#include "engine/ipc/system.hpp"

namespace rondo::engine {

class LossReports {
 public:
  // Before each send or flush. True if the calling thread is to be told now.
  bool take() {
    thread_local std::uint64_t checked = 0;
    if (checked == epoch_.load()) return false;
    const std::scoped_lock lock(mutex_);
    checked = epoch_;
    if (senders_.size() >= prune_at_) {
      std::erase_if(senders_, has_exited);
      prune_at_ = 2 * senders_.size() + 64;
    }
    if (connected_) senders_.insert(thread_id());
    const bool first = std::exchange(nobody_told_, false);
    return untold_.erase(thread_id()) > 0 || first;
  }

  // The calling thread has met the end of a connection, and tells its caller itself.
  void note_told() {
    const std::scoped_lock lock(mutex_);
    (connected_ ? senders_ : untold_).erase(thread_id());
    told_early_ = connected_;
    nobody_told_ = false;
  }

  void on_loss(bool in_doubt) {
    const std::scoped_lock lock(mutex_);
    std::erase_if(untold_, has_exited);
    if (in_doubt) untold_.merge(senders_);
    nobody_told_ |= in_doubt && !told_early_;
    senders_.clear();
    told_early_ = connected_ = false;
    epoch_ = new_epoch();
  }

  void on_connection() {
    const std::scoped_lock lock(mutex_);
    connected_ = true;
    epoch_ = new_epoch();
  }

 private:
  // No two sessions share one, so a thread needs to remember only the last that it has seen.
  static std::uint64_t new_epoch() {
    static std::atomic<std::uint64_t> last{0};
    return ++last;
  }

  std::atomic<std::uint64_t> epoch_ = new_epoch();
  std::mutex mutex_;  // Guards the rest.
  bool connected_ = true;
  bool told_early_ = false;
  bool nobody_told_ = false;
  std::set<std::uint32_t> senders_;
  std::set<std::uint32_t> untold_;
  std::size_t prune_at_ = 64;
};

}  // namespace rondo::engine
