#include "srp/store.hpp"

#include <limits>
#include <numeric>

namespace rondo::srp {

Store::Store(const Limits& limits)
    : packet_max_(limits.packet_max),
      stride_((Burst::headroom + packet_max_ + Burst::tailroom + 63) / 64 * 64),
      origin_(limits.origin),
      bytes_(stride_ * limits.capacity),
      free_(limits.capacity),
      buffers_(limits.capacity),
      sizes_(limits.capacity) {
  RONDO_ASSERT(std::has_single_bit(limits.capacity) && limits.capacity <= 1U << 16);
  RONDO_ASSERT(limits.packet_max >= control_packet_max);
  RONDO_ASSERT(limits.packet_max <= std::numeric_limits<std::uint16_t>::max());
  clear();
}

void Store::clear() {
  std::ranges::fill(sizes_, 0);
  free_.resize(sizes_.size());
  std::iota(free_.rbegin(), free_.rend(), std::uint16_t{0});
  freed_ = aru_ = highest_ = origin_;
}

bool Store::insert(MessageSeq seq, Bytes packet) {
  if (!within(seq) || holds(seq)) return false;
  Writer{spare()}.put_bytes(packet);
  keep(seq, packet.size());
  return true;
}

void Store::keep(MessageSeq seq, std::size_t size) {
  RONDO_ASSERT(within(seq) && !holds(seq) && size > 0 && size <= packet_max_);
  buffers_[index(seq)] = free_.back();
  free_.pop_back();
  sizes_[index(seq)] = static_cast<std::uint16_t>(size);
  highest_ = std::max(highest_, seq);
  while (holds(aru_ + 1)) ++aru_;
}

void Store::free_through(MessageSeq seq) {
  RONDO_ASSERT(seq <= aru_);
  // Newest first, so that they are used again in the order of their addresses.
  for (MessageSeq each = seq; each > freed_; each = {each.value - 1}) {
    sizes_[index(each)] = 0;
    free_.push_back(buffers_[index(each)]);
  }
  freed_ = std::max(freed_, seq);
}

}  // namespace rondo::srp
