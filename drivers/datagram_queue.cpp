#include "drivers/datagram_queue.hpp"

#include <algorithm>
#include <cstring>
#include <new>

#include <rte_ring.h>
#include <sys/eventfd.h>

#include "drivers/error.hpp"

namespace rondo::drivers {

DatagramQueue::DatagramQueue(std::size_t payload_max, std::size_t endpoints_max)
    : payload_max_(payload_max),
      endpoints_max_(endpoints_max),
      slot_size_(static_cast<unsigned>(payload_offset(endpoints_max) + payload_max + 63) / 64 * 64),
      wakeup_(checked(::eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "create an eventfd")) {
  // As rte_ring_get_memsize_elem(), which DPDK 24.11 declares without C linkage.
  const std::size_t bytes = sizeof(rte_ring) + std::size_t{slot_size_} * slots;
  ring_.reset(static_cast<rte_ring*>(std::aligned_alloc(alignof(rte_ring), bytes)));
  if (!ring_ || rte_ring_init(ring_.get(), "handoff", slots, RING_F_SP_ENQ | RING_F_SC_DEQ) != 0) {
    throw std::bad_alloc();
  }
}

bool DatagramQueue::put(const QueuedDatagram& datagram) {
  if (datagram.payload.size() > payload_max_ || datagram.endpoints.size() > endpoints_max_)
    return false;
  rte_ring_zc_data room{};
  if (rte_ring_enqueue_zc_bulk_elem_start(ring_.get(), slot_size_, 1, &room, nullptr) == 0) {
    return false;
  }
  auto* slot = static_cast<std::byte*>(room.ptr1);
  const SlotHeader header{static_cast<std::uint16_t>(datagram.endpoints.size()),
                          static_cast<std::uint16_t>(datagram.payload.size())};
  std::memcpy(slot, &header, sizeof header);
  std::uninitialized_copy(datagram.endpoints.begin(), datagram.endpoints.end(),
                          reinterpret_cast<Endpoint*>(slot + sizeof header));
  std::copy(datagram.payload.begin(), datagram.payload.end(),
            slot + payload_offset(header.endpoints));
  ++unpublished_;
  return true;
}

void DatagramQueue::publish() {
  if (unpublished_ == 0) return;
  rte_ring_enqueue_zc_elem_finish(ring_.get(), std::exchange(unpublished_, 0));
  if (asleep_.exchange(false, std::memory_order_acq_rel)) wake();
}

std::optional<QueuedDatagram> DatagramQueue::take() {
  rte_ring_zc_data found{};
  if (rte_ring_dequeue_zc_bulk_elem_start(ring_.get(), slot_size_, 1, &found, nullptr) == 0) {
    return std::nullopt;
  }
  const auto* slot = static_cast<const std::byte*>(found.ptr1);
  SlotHeader header{};
  std::memcpy(&header, slot, sizeof header);
  ++taken_;
  return QueuedDatagram{{reinterpret_cast<const Endpoint*>(slot + sizeof header), header.endpoints},
                        {slot + payload_offset(header.endpoints), header.size}};
}

void DatagramQueue::release() {
  if (taken_ != 0) rte_ring_dequeue_zc_elem_finish(ring_.get(), std::exchange(taken_, 0));
}

bool DatagramQueue::prepare_wait() {
  eventfd_t count = 0;
  ::eventfd_read(wakeup_.get(), &count);
  asleep_.exchange(true, std::memory_order_acq_rel);
  rte_ring_zc_data nothing{};
  unsigned waiting = 0;
  rte_ring_dequeue_zc_bulk_elem_start(ring_.get(), slot_size_, 0, &nothing, &waiting);
  return waiting == 0;
}

void DatagramQueue::wake() { ::eventfd_write(wakeup_.get(), 1); }

}  // namespace rondo::drivers
