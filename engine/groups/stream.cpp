#include "engine/groups/stream.hpp"

namespace rondo::engine {
namespace {

constexpr std::size_t size_field = sizeof(RecordHead::size);

std::size_t stated_size(Bytes record) { return Reader(record).get<std::uint32_t>(); }

bool possible_size(std::size_t size) { return size >= sizeof(RecordHead) && size <= record_max; }

Bytes take_front(Bytes& from, std::size_t most) {
  const Bytes taken = from.first(std::min(most, from.size()));
  from = from.subspan(taken.size());
  return taken;
}

}  // namespace

void OutgoingRecord::start(RecordHead head, std::string_view group, Bytes lead, Bytes body) {
  RONDO_ASSERT(left() == 0);
  head.name_size = static_cast<std::uint8_t>(group.size());
  head.size = static_cast<std::uint32_t>(sizeof head + group.size() + lead.size() + body.size());
  RONDO_ASSERT(possible_size(head.size));
  Writer front(buffer_);
  front.put(head);
  front.put_bytes(bytes_of(group));
  front.put_bytes(lead);
  head_ = head;
  front_ = front.written();
  body_ = body;
}

void OutgoingRecord::write(Writer& packet) {
  packet.put_bytes(take_front(front_, packet.room()));
  packet.put_bytes(take_front(body_, packet.room()));
}

RecordBytes Reassembler::next(Bytes& piece) {
  if (given_) reset();
  if (broken_) piece = {};
  if (copied_.empty()) {
    const std::size_t size = stated_size(piece);
    if (possible_size(size) && size <= piece.size()) return {take_front(piece, size)};
  }
  if (missing_ == 0 && !take_record_front(piece)) return {};
  if (piece_count_ == pieces_.size()) copy_pieces();
  const Bytes more = take_front(piece, missing_);
  pieces_[piece_count_++] = more;
  missing_ -= more.size();
  if (missing_ > 0) return {};
  given_ = true;
  return {copied_, std::span{pieces_}.first(piece_count_)};
}

void Reassembler::copy_pieces() {
  if (given_) return;
  for (const Bytes piece : std::span{pieces_}.first(piece_count_))
    copied_.insert(copied_.end(), piece.begin(), piece.end());
  piece_count_ = 0;
}

void Reassembler::reset() {
  copied_.clear();
  piece_count_ = missing_ = 0;
  given_ = broken_ = false;
}

// False if `piece` has run out first.
bool Reassembler::take_record_front(Bytes& piece) {
  absorb(piece, size_field);
  if (copied_.size() < size_field) return false;
  const std::size_t size = stated_size(copied_);
  if (!possible_size(size)) {
    broken_ = true;
    piece = {};
    return false;
  }
  const std::size_t front = std::min(size, RecordBytes::front_least);
  absorb(piece, front);
  if (copied_.size() < front) return false;
  missing_ = size - front;
  return true;
}

void Reassembler::absorb(Bytes& piece, std::size_t up_to) {
  if (copied_.size() >= up_to) return;
  const Bytes more = take_front(piece, up_to - copied_.size());
  copied_.insert(copied_.end(), more.begin(), more.end());
}

}  // namespace rondo::engine
