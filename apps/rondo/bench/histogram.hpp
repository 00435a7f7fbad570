#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "srp/time.hpp"

namespace rondo::bench {

// Any number of times in fixed memory. A quantile is rounded up, by less than 1%.
class Histogram {
 public:
  void add(Duration time) {
    const auto ticks = static_cast<std::uint64_t>(std::max(time, Duration{}).count());
    const int shift = std::max(static_cast<int>(std::bit_width(ticks)) - bits, 0);
    ++counts_[(static_cast<std::size_t>(shift) << bits) + (ticks >> shift)];
    ++total_;
    max_ = std::max(max_, time);
  }

  Duration max() const { return max_; }

  Duration quantile(double share) const {
    const double wanted = share * static_cast<double>(total_);
    std::uint64_t seen = 0;
    for (std::size_t bucket = 0; bucket < counts_.size(); ++bucket) {
      seen += counts_[bucket];
      if (static_cast<double>(seen) < wanted) continue;
      const std::size_t leading = bucket % (std::size_t{1} << bits);
      return std::min(Duration(((leading + 1) << (bucket >> bits)) - 1), max_);
    }
    return max_;
  }

 private:
  static constexpr int bits = 8;  // The leading bits of a time that are kept.

  std::vector<std::uint64_t> counts_ = std::vector<std::uint64_t>(std::size_t{64} << bits);
  std::uint64_t total_ = 0;
  Duration max_{};
};

}  // namespace rondo::bench
