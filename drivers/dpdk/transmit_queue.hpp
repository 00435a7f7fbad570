#pragma once

#include <algorithm>
#include <vector>

#include "drivers/counters.hpp"
#include "drivers/dpdk/ethdev.hpp"
#include "drivers/ip/framer.hpp"

struct rte_mbuf;

namespace rondo::drivers {

// Frames on their way to the device, in order. What the device does not take at once waits here.
class TransmitQueue final : public ip::FrameSink {
 public:
  TransmitQueue(const Ethdev& device, PortCounters& counters);
  ~TransmitQueue();
  TransmitQueue(const TransmitQueue&) = delete;
  TransmitQueue& operator=(const TransmitQueue&) = delete;

  std::span<std::byte> next_frame(std::size_t size) override;
  // Offers the device each frame once; it never waits for room.
  void flush();
  bool takes_in_place() const { return pointer_pool_ != nullptr; }
  // Has the device copy the first few of `frames` from where they lie, after all that were waiting.
  // Gives how many. They are at most a burst.
  std::size_t offer_in_place(std::span<const std::span<std::byte>> frames);
  bool empty() const { return head_ == tail_; }
  std::size_t room() const { return open_ ? room_max_ - std::min(tail_ - head_, room_max_) : 0; }

  // While closed it drops every frame and leaves the device alone.
  void set_open(bool open);
  // Drops a backlog that has not moved since the last call.
  void expire_backlog();

 private:
  static constexpr unsigned spare_max = 8;

  bool full() const { return tail_ - head_ == frames_.size(); }
  bool prepare_frame();
  void drop_all();

  std::uint16_t port_;
  rte_mempool* pool_;
  rte_mempool* pointer_pool_;
  PortCounters& counters_;
  std::size_t room_max_;
  std::size_t burst_;
  std::vector<rte_mbuf*> frames_;             // Circular; its size is a power of two.
  std::array<rte_mbuf*, spare_max> spare_{};  // The last `spare_count_`.
  std::array<rte_mbuf*, Ethdev::burst> pointers_{};
  std::size_t spare_count_ = 0;
  std::size_t head_ = 0;
  std::size_t tail_ = 0;
  std::size_t unoffered_ = 0;
  bool open_ = false;
  bool stuck_ = false;
};

}  // namespace rondo::drivers
