#include "engine/hub/delivery_writer.hpp"

namespace rondo::engine {

DeliveryWriter::DeliveryWriter(const Region& region, std::size_t reserve, bool with_stamps)
    : region_(region),
      segment_(region.delivery.data()),
      reserve_(reserve),
      with_stamps_(with_stamps),
      taken_(region.delivery.size() / region.segment_size),
      chain_(taken_.size()) {
  take(0);
  free_.reserve(chain_.size());
  for (auto index = static_cast<std::uint32_t>(chain_.size() - 1); index > 0; --index) {
    free_.push_back(index);
  }
}

bool DeliveryWriter::post(const Notice& notice) {
  const Bytes stamp = with_stamps_ ? notice.stamp : Bytes{};
  const std::size_t size =
      sizeof(NoticeHead) + notice.group.size() + stamp.size() + notice.body_size();
  const std::size_t extent = notice_extent(size);
  RONDO_ASSERT(extent < region_.segment_size);
  // Strictly, so that the next size word has room.
  if (offset() + extent >= region_.segment_size && !next_segment()) return false;

  std::byte* at = segment_ + offset();
  size_word(at + extent).store(0, std::memory_order_relaxed);
  const NoticeHead head{
      .kind = static_cast<std::uint8_t>(static_cast<int>(notice.kind) |
                                        (stamp.empty() ? 0 : NoticeHead::has_stamp)),
      .detail = notice.detail,
      .name_size = static_cast<std::uint16_t>(notice.group.size()),
      .member = notice.member};
  Writer writer({at + sizeof head.size, at + size});
  writer.put_bytes(bytes_of(head).subspan(sizeof head.size));
  writer.put_bytes(bytes_of(notice.group));
  writer.put_bytes(stamp);
  writer.put_bytes(notice.body);
  for (const Bytes piece : notice.body_rest) writer.put_bytes(piece);
  size_word(at).store(static_cast<std::uint32_t>(size), std::memory_order_release);
  written_ += extent;
  return true;
}

bool DeliveryWriter::refresh() {
  const std::uint64_t consumed = region_.header.consumed.load(std::memory_order_acquire);
  if (consumed < consumed_ || consumed > written_) damaged_ = true;
  if (damaged_ || consumed == consumed_) return false;
  for (auto n = consumed_ / region_.segment_size; n < consumed / region_.segment_size; ++n) {
    free_.push_back(chain_[n % chain_.size()]);
    taken_[free_.back()].store(false, std::memory_order_release);
  }
  excused_ =
      std::min(excused_ - std::min(excused_, (consumed - consumed_) / 2), written_ - consumed);
  consumed_ = consumed;
  return true;
}

void DeliveryWriter::stretch() {
  open_reserve();
  excused_ = std::min<std::uint64_t>(unread(), reserve_);
}

bool DeliveryWriter::next_segment() {
  refresh();
  const std::size_t unusable = reserve_open_ ? 0 : reserve_ / region_.segment_size;
  const auto last = free_.rend() - static_cast<std::ptrdiff_t>(unusable);
  const auto found = std::find_if(free_.rbegin(), last, [this](auto each) { return take(each); });
  if (found == last) return false;
  const std::uint32_t index = *found;
  free_.erase(std::prev(found.base()));
  std::byte* next = &region_.delivery[index * region_.segment_size];
  size_word(next).store(0, std::memory_order_relaxed);
  size_word(segment_ + offset()).store(NoticeHead::jump | index, std::memory_order_release);
  segment_ = next;
  written_ += region_.segment_size - offset();
  chain_[written_ / region_.segment_size % chain_.size()] = index;
  return true;
}

}  // namespace rondo::engine
