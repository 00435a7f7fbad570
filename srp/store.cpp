#include "srp/store.hpp"

#include <limits>

namespace rondo::srp {

Store::Store(const Limits& limits)
    : packet_max_(limits.packet_max),
      origin_(limits.origin),
      slots_(limits.packet_max * limits.capacity),
      sizes_(limits.capacity) {
  RONDO_ASSERT(std::has_single_bit(limits.capacity));
  RONDO_ASSERT(limits.packet_max >= control_packet_max);
  RONDO_ASSERT(limits.packet_max <= std::numeric_limits<std::uint16_t>::max());
}

void Store::clear() {
  std::ranges::fill(sizes_, 0);
  freed_ = aru_ = highest_ = origin_;
}

bool Store::insert(MessageSeq seq, Bytes packet) {
  if (!within(seq) || holds(seq)) return false;
  Writer{slot(seq)}.put_bytes(packet);
  keep(seq, packet.size());
  return true;
}

MutableBytes Store::slot(MessageSeq seq) {
  RONDO_ASSERT(within(seq));
  return std::span{slots_}.subspan(index(seq) * packet_max_, packet_max_);
}

void Store::keep(MessageSeq seq, std::size_t size) {
  RONDO_ASSERT(within(seq) && !holds(seq) && size > 0 && size <= packet_max_);
  sizes_[index(seq)] = static_cast<std::uint16_t>(size);
  highest_ = std::max(highest_, seq);
  while (holds(aru_ + 1)) ++aru_;
  // The next slot was last used a whole store ago, and has left the caches.
  const std::byte* next = &slots_[index(highest_ + 1) * packet_max_];
  for (std::size_t at = 0; at < size; at += 64) __builtin_prefetch(next + at, 1);
}

MutableBytes Store::packet(MessageSeq seq) {
  RONDO_ASSERT(holds(seq));
  return slot(seq).first(sizes_[index(seq)]);
}

Message Store::message(MessageSeq seq) {
  const auto message = decode_message(packet(seq));
  RONDO_ASSERT(message && message->seq == seq);
  return *message;
}

void Store::free_through(MessageSeq seq) {
  RONDO_ASSERT(seq <= aru_);
  while (freed_ < seq) sizes_[index(++freed_)] = 0;
}

}  // namespace rondo::srp
