#pragma once

#include <atomic>
#include <cstdlib>
#include <memory>
#include <optional>
#include <span>

#include "drivers/endpoint.hpp"
#include "drivers/host/descriptor.hpp"

struct rte_ring;

namespace rondo::drivers {

struct QueuedDatagram {
  std::span<const Endpoint> endpoints;
  std::span<const std::byte> payload;
};

// Datagrams from one thread to another, in the slots of an rte_ring. It needs no EAL, and makes a
// system call only to wake a consumer that sleeps.
class DatagramQueue {
 public:
  static constexpr unsigned slots = 1024;  // One stays empty.

  DatagramQueue(std::size_t payload_max, std::size_t endpoints_max);

  // The producer's. False if the queue is full or the datagram too large.
  bool put(const QueuedDatagram& datagram);
  std::size_t unpublished() const { return unpublished_; }
  void publish();

  // The consumer's. Datagrams stay valid until release().
  std::optional<QueuedDatagram> take();
  void release();
  // False if there is something to take; else wait_fd() turns readable when there is.
  bool prepare_wait();
  int wait_fd() const { return wakeup_.get(); }

  // Any thread's.
  void wake();
  // From prepare_wait() until the next publish().
  bool consumer_sleeps() const { return asleep_.load(std::memory_order_relaxed); }

 private:
  struct SlotHeader {
    std::uint16_t endpoints;
    std::uint16_t size;
  };

  // A slot is its header, the endpoints and then the payload.
  static std::size_t payload_offset(std::size_t endpoints) {
    return sizeof(SlotHeader) + endpoints * sizeof(Endpoint);
  }

  std::size_t payload_max_;
  std::size_t endpoints_max_;
  unsigned slot_size_;
  std::unique_ptr<rte_ring, void (*)(void*)> ring_{nullptr, std::free};
  Descriptor wakeup_;
  alignas(64) unsigned unpublished_ = 0;
  alignas(64) unsigned taken_ = 0;
  // Both sides exchange it, so either the producer sees it set or the consumer sees the datagrams.
  alignas(64) std::atomic<bool> asleep_ = false;
};

}  // namespace rondo::drivers
