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

// How much more an elastic queue holds for a reader that waits for its own messages to go.
inline constexpr std::size_t stretch_max = std::size_t{256} << 20;

// Of the shared memory it reads only `consumed`.
class DeliveryWriter {
 public:
  // The last `reserve` bytes of the region are not used before open_reserve() or stretch().
  explicit DeliveryWriter(const Region& region, std::size_t reserve = 0, bool with_stamps = false);

  // False if every segment is in use.
  bool post(const Notice& notice);
  // Learns how far the reader is, and frees what lies behind it. True if it has moved.
  bool refresh();

  std::uint64_t written() const { return written_; }
  std::uint64_t consumed() const { return consumed_; }
  std::uint64_t unread() const { return written_ - consumed_; }
  void open_reserve() { reserve_open_ = true; }
  // What is unread now does not count against the reader, as far as the reserve goes. Half of what
  // it reads from then on goes to making up for that.
  void stretch();
  std::uint64_t lag() const { return unread() - excused_; }
  // The reader claimed an impossible position.
  bool damaged() const { return damaged_; }

  // For one other thread. The writer leaves each segment alone during its call.
  template <class Visit>
  void for_each_free_segment(const Visit& visit) {
    for (std::size_t index = 0; index < taken_.size(); ++index) {
      if (!take(index)) continue;
      visit(index);
      taken_[index].store(false, std::memory_order_release);
    }
  }

 private:
  bool take(std::size_t index) { return !taken_[index].exchange(true, std::memory_order_acquire); }
  bool next_segment();
  std::size_t offset() const { return written_ & (region_.segment_size - 1); }

  Region region_;
  std::byte* segment_;
  std::uint64_t written_ = 0;
  std::uint64_t consumed_ = 0;
  std::uint64_t excused_ = 0;
  std::size_t reserve_;
  bool with_stamps_;
  bool reserve_open_ = false;
  bool damaged_ = false;
  std::vector<std::uint32_t> free_;  // The reserve lies at the front.
  std::vector<std::atomic<bool>> taken_;
  std::vector<std::uint32_t> chain_;  // The nth segment of the session, at n modulo the size.
};

}  // namespace rondo::engine
