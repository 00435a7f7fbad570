#pragma once

// Cuts records into packets, and joins the pieces into records again. SRP delivers one node's
// packets in order and with no gap, so a piece needs no header of its own. This is about records; a
// large message spans many of them, and only the client library joins those.

#include <array>
#include <vector>

#include "engine/groups/record.hpp"

namespace rondo::engine {

// The record that is being cut into packets.
class OutgoingRecord {
 public:
  // `lead` is copied and goes before `body`, which must stay until left() is zero.
  void start(RecordHead head, std::string_view group, Bytes lead = {}, Bytes body = {});
  void write(Writer& packet);
  void drop() { front_ = body_ = {}; }

  std::size_t left() const { return front_.size() + body_.size(); }
  const RecordHead& head() const { return head_; }

 private:
  static constexpr std::size_t lead_max = 48;

  RecordHead head_;
  std::array<std::byte, sizeof(RecordHead) + max_group_name_size + lead_max> buffer_{};
  Bytes front_;
  Bytes body_;
};

// Puts one node's records together again. Of one that spans packets it copies the front, and refers
// to the other pieces for as long as they last. In bulk most payloads are thus copied only into
// their readers' queues.
class Reassembler {
 public:
  Reassembler() { copied_.reserve(record_max); }

  // Takes bytes off `piece`, and gives a record once one is whole; it lasts until the next call.
  RecordBytes next(Bytes& piece);
  // Call it before the pieces that it has been given go away.
  void copy_pieces();
  // An impossible size was read. No later boundary can be found, so the rest is skipped.
  bool broken() const { return broken_; }
  void reset();

 private:
  bool take_record_front(Bytes& piece);
  void absorb(Bytes& piece, std::size_t up_to);

  // An unfinished record is `copied_`, then the pieces, then `missing_` more bytes.
  std::vector<std::byte> copied_;
  std::array<Bytes, 64> pieces_;  // The largest record, at an MTU of 1500.
  std::size_t piece_count_ = 0;
  std::size_t missing_ = 0;  // Zero while its front is still coming.
  bool given_ = false;
  bool broken_ = false;
};

}  // namespace rondo::engine
