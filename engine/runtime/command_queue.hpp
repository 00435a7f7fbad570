#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>

namespace rondo::engine {

// CoreCommand that the control plane hands to the token core, in order. Those who post share a
// lock; the core takes none, and what a command captured is freed by a later post(), never by the
// core.
template <class... Arguments>
class CommandQueue {
 public:
  using CoreCommand = std::function<void(Arguments...)>;
  using Ticket = std::uint64_t;
  static constexpr std::size_t capacity = 64;

  // Nothing if the core is `capacity` commands behind.
  [[nodiscard]] std::optional<Ticket> post(CoreCommand command) {
    const std::lock_guard lock{mutex_};
    const Ticket done = done_.load(std::memory_order_acquire);
    for (; freed_ < done; ++freed_) slots_[freed_ % capacity] = nullptr;
    const Ticket ticket = posted_.load(std::memory_order_relaxed);
    if (ticket - done == capacity) return std::nullopt;
    slots_[ticket % capacity] = std::move(command);
    posted_.store(ticket + 1, std::memory_order_release);
    return ticket;
  }
  bool done(Ticket ticket) const { return done_.load(std::memory_order_acquire) > ticket; }

  // For the token core. True if there were any.
  bool run(Arguments... arguments) {
    const Ticket posted = posted_.load(std::memory_order_acquire);
    Ticket next = done_.load(std::memory_order_relaxed);
    if (next == posted) return false;
    for (; next < posted; ++next) slots_[next % capacity](arguments...);
    done_.store(posted, std::memory_order_release);
    return true;
  }

 private:
  std::atomic<Ticket> posted_{0};
  std::atomic<Ticket> done_{0};
  std::array<CoreCommand, capacity> slots_;
  std::mutex mutex_;
  Ticket freed_ = 0;
};

}  // namespace rondo::engine
