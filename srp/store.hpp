#pragma once

// Keeps one ring's messages, as they were on the wire, from their arrival until every member has
// them. Any holder can therefore resend any message. Its buffers are one block of fixed size. The
// one that was freed last is used next, so a ring that keeps up stays within the processor's cache.

#include <vector>

#include "srp/port.hpp"
#include "srp/wire.hpp"

namespace rondo::srp {

// The sizes that a ring allocates for. All nodes of a cluster have the same capacity.
struct Limits {
  std::size_t packet_max = 0;
  std::size_t capacity = store_capacity;  // A power of two.
  MessageSeq origin;                      // Where each ring's message and token numbers start.

  // Leaves room for a second header, so that any message can be wrapped in Recovery.
  std::size_t payload_max() const { return packet_max - 2 * Message::header_size; }
};

// It holds the window (freed, freed + capacity].
class Store {
 public:
  explicit Store(const Limits& limits);

  void clear();

  // False if it is a duplicate, or beyond the window and so as good as lost.
  bool insert(MessageSeq seq, Bytes packet);

  // To write a new message in place: fill the spare() buffer, then keep() it.
  MutableBytes spare() {
    RONDO_ASSERT(!free_.empty());
    return {buffer(free_.back()), packet_max_};
  }
  void keep(MessageSeq seq, std::size_t size);

  bool holds(MessageSeq seq) const { return within(seq) && sizes_[index(seq)] != 0; }
  MutableBytes packet(MessageSeq seq) {
    RONDO_ASSERT(holds(seq));
    return {buffer(buffers_[index(seq)]), sizes_[index(seq)]};
  }
  Message message(MessageSeq seq) {
    Message message;
    read_message(packet(seq), message);
    RONDO_ASSERT(message.seq == seq);
    return message;
  }
  void prefetch_header(MessageSeq seq) {
    if (holds(seq)) __builtin_prefetch(packet(seq).data());
  }

  void free_through(MessageSeq seq);

  MessageSeq freed() const { return freed_; }
  MessageSeq aru() const { return aru_; }
  MessageSeq highest() const { return highest_; }
  std::size_t largest() const { return std::ranges::max(sizes_); }
  MessageSeq window_end() const { return freed_ + sizes_.size(); }

 private:
  bool within(MessageSeq seq) const { return seq > freed_ && seq <= window_end(); }
  std::size_t index(MessageSeq seq) const { return seq.value & (sizes_.size() - 1); }

  std::byte* buffer(std::uint16_t number) { return &bytes_[number * stride_ + Burst::headroom]; }

  std::size_t packet_max_;
  std::size_t stride_;
  MessageSeq origin_;
  std::vector<std::byte> bytes_;
  std::vector<std::uint16_t> free_;
  // By sequence number.
  std::vector<std::uint16_t> buffers_;
  std::vector<std::uint16_t> sizes_;  // Zero: not held.
  MessageSeq freed_;
  MessageSeq aru_;
  MessageSeq highest_;
};

}  // namespace rondo::srp
