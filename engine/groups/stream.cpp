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

Bytes Reassembler::next(Bytes& piece) {
  if (given_) reset();
  if (broken_) piece = {};
  if (partial_.empty()) {
    const std::size_t size = stated_size(piece);
    if (possible_size(size) && size <= piece.size()) return take_front(piece, size);
  }
  absorb(piece, size_field);
  if (partial_.size() < size_field) return {};
  const std::size_t size = stated_size(partial_);
  if (!possible_size(size)) {
    broken_ = true;
    piece = {};
    return {};
  }
  absorb(piece, size);
  given_ = partial_.size() == size;
  return given_ ? Bytes{partial_} : Bytes{};
}

void Reassembler::reset() {
  partial_.clear();
  given_ = broken_ = false;
}

void Reassembler::absorb(Bytes& piece, std::size_t up_to) {
  if (partial_.size() >= up_to) return;
  const Bytes more = take_front(piece, up_to - partial_.size());
  partial_.insert(partial_.end(), more.begin(), more.end());
}

}  // namespace rondo::engine
