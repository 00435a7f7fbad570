#pragma once

// The records that were written last, so that they need not be read back to be applied.

#include <deque>
#include <utility>
#include <vector>

#include "engine/replica/rules/buffer.hpp"

namespace rondo::replica {

class RecordCache {
 public:
  explicit RecordCache(std::size_t capacity) : capacity_(capacity) {}

  // Takes the records, and leaves an empty buffer in their place.
  void add(std::uint64_t offset, std::string& records) {
    bytes_ += records.capacity();
    chunks_.push_back({offset, std::exchange(records, {})});
    if (!spares_.empty()) {
      records = std::move(spares_.back());
      records.clear();
      spares_.pop_back();
    }
    while (bytes_ > capacity_) drop_oldest();
  }

  // Those from that offset on that were added together, if any. Older ones are dropped.
  Bytes read(std::uint64_t from) {
    while (!chunks_.empty() && chunks_.front().offset + chunks_.front().records.size() <= from)
      drop_oldest();
    if (chunks_.empty() || chunks_.front().offset > from) return {};
    return bytes_of(chunks_.front().records).subspan(from - chunks_.front().offset);
  }

  void clear() {
    while (!chunks_.empty()) drop_oldest();
  }

 private:
  static constexpr std::size_t spares_max = 4;

  struct Chunk {
    std::uint64_t offset;
    std::string records;
  };

  void drop_oldest() {
    bytes_ -= chunks_.front().records.capacity();
    if (spares_.size() < spares_max) spares_.push_back(std::move(chunks_.front().records));
    chunks_.pop_front();
  }

  std::size_t capacity_;
  std::size_t bytes_ = 0;
  std::deque<Chunk> chunks_;
  std::vector<std::string> spares_;
};

}  // namespace rondo::replica
