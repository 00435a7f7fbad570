#include "drivers/dpdk/transmit_queue.hpp"

#include <algorithm>

#include <rte_ethdev.h>
#include <rte_mbuf.h>

#include "drivers/dpdk/thread_cache.hpp"

namespace rondo::drivers {

TransmitQueue::TransmitQueue(const Ethdev& device, PortCounters& counters)
    : port_(device.id()),
      pool_(device.pool()),
      pointer_pool_(device.pointer_pool()),
      counters_(counters),
      room_max_(device.room_max()),
      burst_(device.transmit_burst()),
      frames_(device.backlog_max()) {}

TransmitQueue::~TransmitQueue() {
  drop_all();
  if (takes_in_place()) release_thread_cache(pointer_pool_);
  for (rte_mbuf* frame : std::span(spare_).last(spare_count_)) rte_pktmbuf_free(frame);
}

std::span<std::byte> TransmitQueue::next_frame(std::size_t size) {
  const bool ready = unoffered_ < burst_ && spare_count_ > 0 && open_ && !full();
  if (!ready && !prepare_frame()) [[unlikely]] {
    ++counters_.tx_dropped;
    return {};
  }
  rte_mbuf* frame = spare_[spare_max - spare_count_--];
  frames_[tail_++ & (frames_.size() - 1)] = frame;
  ++unoffered_;
  frame->pkt_len = frame->data_len = static_cast<std::uint16_t>(size);  // A buffer holds any frame.
  return {rte_pktmbuf_mtod(frame, std::byte*), size};
}

// False if there is no place or no buffer for one.
[[gnu::noinline]] bool TransmitQueue::prepare_frame() {
  if (unoffered_ >= burst_ || full()) flush();
  if (!open_ || full()) return false;
  if (spare_count_ == 0 && rte_pktmbuf_alloc_bulk(pool_, spare_.data(), spare_max) == 0)
    spare_count_ = spare_max;
  if (spare_count_ == 0) ++counters_.pool_exhausted;
  return spare_count_ > 0;
}

void TransmitQueue::flush() {
  unoffered_ = 0;
  while (!empty()) {
    const std::size_t first = head_ & (frames_.size() - 1);
    const auto offered = static_cast<std::uint16_t>(
        std::min<std::size_t>({tail_ - head_, frames_.size() - first, Ethdev::burst}));
    const std::uint16_t taken = rte_eth_tx_burst(port_, 0, &frames_[first], offered);
    head_ += taken;
    if (taken > 0) stuck_ = false;
    if (taken < offered) {
      ++counters_.tx_partial;
      return;
    }
  }
}

std::size_t TransmitQueue::offer_in_place(std::span<const std::span<std::byte>> frames) {
  flush();
  if (!open_ || !empty() || frames.empty()) return 0;
  claim_thread_cache(pointer_pool_);
  const auto count = static_cast<std::uint16_t>(frames.size());
  if (rte_mempool_get_bulk(pointer_pool_, reinterpret_cast<void**>(pointers_.data()), count) != 0)
    return 0;
  for (std::size_t i = 0; i < count; ++i) {
    rte_mbuf& pointer = *pointers_[i];
    pointer.buf_addr = frames[i].data();
    pointer.data_off = 0;
    pointer.pkt_len = pointer.data_len = static_cast<std::uint16_t>(frames[i].size());
  }
  const std::uint16_t taken = rte_eth_tx_burst(port_, 0, pointers_.data(), count);
  rte_pktmbuf_free_bulk(pointers_.data() + taken, count - taken);
  return taken;
}

void TransmitQueue::set_open(bool open) {
  open_ = open;
  if (!open) drop_all();
}

void TransmitQueue::expire_backlog() {
  if (stuck_) drop_all();
  stuck_ = !empty();
}

void TransmitQueue::drop_all() {
  counters_.tx_dropped += tail_ - head_;
  while (!empty()) rte_pktmbuf_free(frames_[head_++ & (frames_.size() - 1)]);
}

}  // namespace rondo::drivers
