#pragma once

// The delivery queue is a chain of segments. The writer reuses the one freed last, so a reader that
// keeps up stays in two warm segments, and the rest are touched only when it falls behind.

#include <optional>
#include <vector>

#include "engine/groups/client.hpp"
#include "engine/groups/name.hpp"
#include "engine/queues/layout.hpp"

namespace rondo::engine {

constexpr std::size_t notice_extent(std::size_t size) { return (size + 7) & ~std::size_t{7}; }

inline std::atomic_ref<std::uint32_t> size_word(std::byte* notice) {
  return std::atomic_ref(*reinterpret_cast<std::uint32_t*>(notice));
}

// The daemon's end. Of the shared memory it reads only `consumed`.
class DeliveryWriter {
 public:
  explicit DeliveryWriter(const Region& region);

  // False if every segment is in use.
  bool post(const Notice& notice);
  // Learns how far the reader is, and frees what lies behind it. True if it has moved.
  bool refresh();

  std::uint64_t written() const { return written_; }
  std::uint64_t unread() const { return written_ - consumed_; }
  // The reader claimed an impossible position.
  bool damaged() const { return damaged_; }

 private:
  bool next_segment();
  std::size_t offset() const { return written_ & (region_.segment_size - 1); }

  Region region_;
  std::byte* segment_;
  std::uint64_t written_ = 0;
  std::uint64_t consumed_ = 0;
  bool damaged_ = false;
  std::vector<std::uint32_t> free_;
  std::vector<std::uint32_t> chain_;  // The nth segment of the session, at n modulo the size.
};

// The client's end.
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
    return Notice{Notice::Kind{head.kind}, head.detail, head.member, group, reader.rest()};
  }

  // Gives back all that was read but the last `kept` bytes. True if that is more than before.
  bool consume(std::size_t kept) {
    if (position_ - kept == consumed_) return false;
    consumed_ = position_ - kept;
    region_.header.consumed.store(consumed_, std::memory_order_release);
    return true;
  }
  std::uint64_t consumed() const { return consumed_; }

 private:
  Region region_;
  std::byte* at_;
  std::uint64_t position_ = 0;
  std::uint64_t consumed_ = 0;
};

}  // namespace rondo::engine
