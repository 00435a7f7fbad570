#pragma once

// Keeps one ring's messages, as they were on the wire, from their arrival until every member has
// them. Any holder can therefore resend any message. It is one block of fixed size, indexed by
// sequence number.

#include <vector>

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

  // To write a new message in place: fill its slot(), then keep() it.
  MutableBytes slot(MessageSeq seq);
  void keep(MessageSeq seq, std::size_t size);

  bool holds(MessageSeq seq) const { return within(seq) && sizes_[index(seq)] != 0; }
  MutableBytes packet(MessageSeq seq);
  Message message(MessageSeq seq);

  void free_through(MessageSeq seq);

  MessageSeq freed() const { return freed_; }
  MessageSeq aru() const { return aru_; }
  MessageSeq highest() const { return highest_; }
  std::size_t largest() const { return std::ranges::max(sizes_); }
  MessageSeq window_end() const { return freed_ + sizes_.size(); }

 private:
  bool within(MessageSeq seq) const { return seq > freed_ && seq <= window_end(); }
  std::size_t index(MessageSeq seq) const { return seq.value & (sizes_.size() - 1); }

  std::size_t packet_max_;
  MessageSeq origin_;
  std::vector<std::byte> slots_;
  std::vector<std::uint16_t> sizes_;  // Zero: not held.
  MessageSeq freed_;
  MessageSeq aru_;
  MessageSeq highest_;
};

}  // namespace rondo::srp
