#pragma once

// What this node has yet to tell the ring of its own slow readers. It goes at the head of the next
// packet, ahead of any record that is half sent.

#include <bitset>
#include <map>
#include <memory_resource>

#include "engine/groups/limits.hpp"
#include "engine/groups/record.hpp"

namespace rondo::engine {

class ThrottleWords {
 public:
  explicit ThrottleWords(std::pmr::memory_resource* memory) : unsent_(memory) {}

  // False if nothing changes.
  bool set_slow(std::size_t slot, bool slow) {
    if (slow_[slot] == slow) return false;
    slow_[slot] = slow;
    unsent_[slot] = 0;
    return true;
  }
  void report_read(std::size_t slot, std::size_t bytes) {
    if (!slow_[slot] || !limits_.extended) return;
    std::uint32_t& total = unsent_[slot];
    total = static_cast<std::uint32_t>(std::min<std::size_t>(total + bytes, UINT32_MAX));
  }
  // A new ring knows of no slow reader.
  void restart(const RingLimits& limits) {
    limits_ = limits;
    unsent_.clear();
    for (std::size_t slot = 0, left = slow_.count(); left > 0; ++slot) {
      if (!slow_[slot]) continue;
      unsent_[slot] = 0;
      --left;
    }
  }

  bool all_sent() const { return unsent_.empty(); }

  // As many as fit. Gives their number.
  std::uint8_t put(Writer& packet) {
    std::uint8_t count = 0;
    for (; !unsent_.empty() && count < UINT8_MAX; ++count, unsent_.erase(unsent_.begin())) {
      const auto [slot, read] = *unsent_.begin();
      if (packet.room() < sizeof throttle_on + (read > 0 ? sizeof read : 0)) break;
      packet.put(static_cast<std::uint16_t>(word_for(slot) | (read > 0 ? throttle_read : 0)));
      if (read > 0) packet.put(read);
    }
    return count;
  }

 private:
  // Where a ring has fewer slots than this node, one word stands for several clients.
  std::size_t word_for(std::size_t slot) const {
    const std::size_t word = slot % limits_.slots;
    for (std::size_t each = word; each < max_clients; each += limits_.slots) {
      if (slow_[each]) return word | throttle_on;
    }
    return word;
  }

  RingLimits limits_;
  std::bitset<max_clients> slow_;
  std::pmr::map<std::size_t, std::uint32_t> unsent_;  // By slot, with the bytes read since.
};

}  // namespace rondo::engine
