#pragma once

#include <atomic>
#include <cstddef>
#include <cstdlib>
#include <memory>

#include "drivers/host/descriptor.hpp"

struct rte_ring;

namespace rondo::drivers {

// Slots that one thread fills and another reads, in place in an rte_ring. Each side touches the
// ring's shared words once for a burst. It needs no EAL, and makes a system call only to wake a
// consumer that sleeps.
class SlotQueue {
 public:
  static constexpr unsigned capacity = 1023;
  static constexpr unsigned burst = 128;

  explicit SlotQueue(std::size_t slot_size);

  // The producer's. The slot is aligned to a cache line, and is null if the queue is full. It must
  // be filled before the next call, which may publish it.
  std::byte* put();
  void publish();
  // Slots that have been put and not yet released. Nothing may be unpublished.
  unsigned in_use();

  // The consumer's. Null at the end of a burst. Slots stay valid until release().
  const std::byte* take();
  void release();
  // False if there is something to take; else wait_fd() turns readable when there is.
  bool prepare_wait();
  int wait_fd() const { return wakeup_.get(); }

  // Any thread's.
  void wake();
  // From prepare_wait() until the next publish().
  bool consumer_sleeps() const { return asleep_.load(std::memory_order_relaxed); }

 private:
  // Slots that one side has reserved. They go on at the start of the ring after `before_end`.
  struct Reserved {
    std::byte* first = nullptr;
    std::byte* wrapped = nullptr;
    unsigned before_end = 0;
    unsigned count = 0;
    unsigned used = 0;
  };

  std::byte* next_of(Reserved& reserved) const;

  unsigned slot_size_;
  std::unique_ptr<rte_ring, void (*)(void*)> ring_{nullptr, std::free};
  Descriptor wakeup_;
  alignas(64) Reserved putting_;
  alignas(64) Reserved taking_;
  // Both sides exchange it, so either the producer sees it set or the consumer sees the slots.
  alignas(64) std::atomic<bool> asleep_ = false;
};

}  // namespace rondo::drivers
