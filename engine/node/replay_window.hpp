#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

namespace rondo::engine {

// Lets each sealed packet of one sender's run through once on one network, in nearly any order.
class ReplayWindow {
 public:
  enum class Verdict : std::uint8_t { fresh, replayed, before_admission };

  void start_at(std::uint64_t counter) {
    first_ = highest_ = counter;
    seen_ = {};
  }

  Verdict check(std::uint64_t counter) {
    if (counter < first_) return Verdict::before_admission;
    const std::uint64_t word = counter / 64;
    const std::uint64_t top = highest_ / 64;
    if (word + seen_.size() <= top) return Verdict::replayed;  // Too old to tell.
    for (std::uint64_t i = top; i < std::min(word, top + seen_.size()); ++i) {
      seen_[(i + 1) % seen_.size()] = 0;
    }
    highest_ = std::max(highest_, counter);
    std::uint64_t& bits = seen_[word % seen_.size()];
    const std::uint64_t bit = std::uint64_t{1} << (counter % 64);
    if ((bits & bit) != 0) return Verdict::replayed;
    bits |= bit;
    return Verdict::fresh;
  }

 private:
  std::uint64_t first_ = 0;
  std::uint64_t highest_ = 0;
  std::array<std::uint64_t, 64> seen_{};
};

}  // namespace rondo::engine
