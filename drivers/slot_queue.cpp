#include "drivers/slot_queue.hpp"

#include <new>
#include <utility>

#include <rte_ring.h>
#include <sys/eventfd.h>

#include "drivers/error.hpp"

namespace rondo::drivers {

SlotQueue::SlotQueue(std::size_t slot_size)
    : slot_size_(static_cast<unsigned>(slot_size + 63) / 64 * 64),
      wakeup_(checked(::eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "create an eventfd")) {
  constexpr unsigned slots = capacity + 1;  // One stays empty.
  // As rte_ring_get_memsize_elem(), which DPDK 24.11 declares without C linkage.
  const std::size_t bytes = sizeof(rte_ring) + std::size_t{slot_size_} * slots;
  ring_.reset(static_cast<rte_ring*>(std::aligned_alloc(alignof(rte_ring), bytes)));
  if (!ring_ || rte_ring_init(ring_.get(), "handoff", slots, RING_F_SP_ENQ | RING_F_SC_DEQ) != 0) {
    throw std::bad_alloc();
  }
}

std::byte* SlotQueue::next_of(Reserved& reserved) const {
  if (reserved.used == reserved.count) return nullptr;
  const std::size_t index = reserved.used++;
  return index < reserved.before_end
             ? reserved.first + index * slot_size_
             : reserved.wrapped + (index - reserved.before_end) * slot_size_;
}

std::byte* SlotQueue::put() {
  if (putting_.used == putting_.count) {
    publish();
    rte_ring_zc_data room{};
    const unsigned count =
        rte_ring_enqueue_zc_burst_elem_start(ring_.get(), slot_size_, burst, &room, nullptr);
    putting_ = {static_cast<std::byte*>(room.ptr1), static_cast<std::byte*>(room.ptr2), room.n1,
                count};
  }
  return next_of(putting_);
}

// Finishing gives back the reserved slots that were not used.
void SlotQueue::publish() {
  if (putting_.used == 0) return;
  rte_ring_enqueue_zc_elem_finish(ring_.get(), std::exchange(putting_, {}).used);
  if (asleep_.exchange(false, std::memory_order_acq_rel)) wake();
}

unsigned SlotQueue::in_use() {
  rte_ring_zc_data nothing{};
  unsigned free = 0;
  rte_ring_enqueue_zc_bulk_elem_start(ring_.get(), slot_size_, 0, &nothing, &free);
  return capacity - free;
}

const std::byte* SlotQueue::take() {
  if (taking_.count == 0) {
    rte_ring_zc_data found{};
    const unsigned count =
        rte_ring_dequeue_zc_burst_elem_start(ring_.get(), slot_size_, burst, &found, nullptr);
    taking_ = {static_cast<std::byte*>(found.ptr1), static_cast<std::byte*>(found.ptr2), found.n1,
               count};
  }
  return next_of(taking_);
}

void SlotQueue::release() {
  if (taking_.used != 0)
    rte_ring_dequeue_zc_elem_finish(ring_.get(), std::exchange(taking_, {}).used);
}

bool SlotQueue::prepare_wait() {
  eventfd_t count = 0;
  ::eventfd_read(wakeup_.get(), &count);
  asleep_.exchange(true, std::memory_order_acq_rel);
  rte_ring_zc_data nothing{};
  unsigned waiting = 0;
  rte_ring_dequeue_zc_bulk_elem_start(ring_.get(), slot_size_, 0, &nothing, &waiting);
  return waiting == 0 && taking_.used == taking_.count;
}

void SlotQueue::wake() { ::eventfd_write(wakeup_.get(), 1); }

}  // namespace rondo::drivers
