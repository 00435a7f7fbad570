#pragma once

#include <optional>

#include "engine/groups/name.hpp"
#include "engine/groups/notice.hpp"
#include "engine/ipc/layout.hpp"

namespace rondo::engine {

// The client's end of the delivery queue.
class DeliveryReader {
 public:
  explicit DeliveryReader(const Region& region) : region_(region), at_(region.delivery.data()) {}

  bool ready() const { return size_word(at_).load(std::memory_order_acquire) != 0; }

  // The notice lasts until consume() passes it.
  std::optional<Notice> next() {
    std::uint32_t size = size_word(at_).load(std::memory_order_acquire);
    if ((size & NoticeHead::jump) != 0) {
      at_ = &region_.delivery[(size & ~NoticeHead::jump) * region_.segment_size];
      position_ = (position_ | (region_.segment_size - 1)) + 1;
      size = size_word(at_).load(std::memory_order_acquire);
    }
    if (size == 0) return std::nullopt;
    Reader reader({at_, size});
    const auto head = reader.get<NoticeHead>();
    const std::string_view group = as_text(reader.take(head.name_size));
    at_ += notice_extent(size);
    position_ += notice_extent(size);
    const Bytes stamp = reader.take((head.kind & NoticeHead::has_stamp) != 0 ? sizeof(Stamp) : 0);
    const auto kind = static_cast<Notice::Kind>(head.kind & ~NoticeHead::has_stamp);
    return Notice{kind, head.detail, head.member, group, reader.rest(), {}, stamp};
  }

  // Gives back all that was read but the last `kept` bytes. True if that is more than before.
  bool consume(std::size_t kept) {
    if (position_ - kept == consumed_) return false;
    consumed_ = position_ - kept;
    region_.header.consumed.store(consumed_, std::memory_order_release);
    return true;
  }
  std::uint64_t consumed() const { return consumed_; }
  // A forked process has read on, so what lies at our position may have been overwritten.
  bool overtaken() const {
    return region_.header.consumed.load(std::memory_order_relaxed) != consumed_;
  }

 private:
  Region region_;
  std::byte* at_;
  std::uint64_t position_ = 0;
  std::uint64_t consumed_ = 0;
};

}  // namespace rondo::engine
