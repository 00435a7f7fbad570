#pragma once

// The daemon's end of a client's delivery queue, which is a chain of segments in shared memory. The
// writer reuses the segment that was freed last. So a reader that keeps up stays in two warm
// segments, and the rest are touched only when it falls behind.

#include <optional>
#include <vector>

#include "engine/groups/name.hpp"
#include "engine/groups/notice.hpp"
#include "engine/ipc/layout.hpp"

namespace rondo::engine {

// Of the shared memory it reads only `consumed`.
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

}  // namespace rondo::engine
