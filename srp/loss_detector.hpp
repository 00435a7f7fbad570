#pragma once

// Tells a lost message from a late one, and asks for the lost ones. The paper requests a gap at
// once, but switches forward multicast later than the token, and then nearly every message would be
// sent twice.
//
// So a gap is requested only once it has been missed on miss_count_const visits and for the reorder
// allowance. The allowance widens when the original turns up after all, and narrows again while
// nothing is that late. Waiting is safe: the gap holds this node's aru down, so nobody frees the
// message or delivers past it as safe.

#include <vector>

#include "srp/settings.hpp"
#include "srp/store.hpp"

namespace rondo::srp {

class LossDetector {
 public:
  LossDetector(const Settings& settings, std::size_t capacity);

  void clear();

  // Adds to the token's rtr what is due of the gaps up to `bound`, and returns how many.
  std::size_t request(Token& token, const Store& store, MessageSeq bound, std::size_t members,
                      Instant now);

  // A message has arrived that was not a retransmission.
  void on_original(MessageSeq seq, Instant now);

  Duration allowance() const { return std::max(widened_, settings_.reorder_allowance); }

 private:
  struct Gap {
    MessageSeq seq;
    Instant first_missed;
    Instant requested;
    std::uint32_t misses = 0;
    std::uint32_t attempts = 0;
  };

  Gap& slot(MessageSeq seq) { return gaps_[seq.value & (gaps_.size() - 1)]; }
  bool due(const Gap& gap, Instant now) const;

  const Settings& settings_;
  std::vector<Gap> gaps_;
  MessageSeq highest_;  // Nothing above it has been missed, which spares most arrivals a look.
  Duration widened_{};
  Instant narrow_at_ = long_ago;
};

}  // namespace rondo::srp
