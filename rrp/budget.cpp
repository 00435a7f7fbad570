#include "rrp/budget.hpp"

#include <algorithm>
#include <utility>

namespace rondo::rrp {
namespace {

constexpr double frame = 1500;
constexpr std::uint64_t most_patience = 4096;

}  // namespace

bool Budget::allows(bool repair, const Timing& timing, Instant now) {
  if (!limited_) return true;
  // A node sends once in a rotation, so that is as much as it may save up.
  const double per_second = per_period_ / to_seconds(timing.period);
  const Duration longest = std::clamp(timing.rotation, timing.period / 8, 2 * timing.period);
  const Duration since = now - std::exchange(refilled_at_, now);
  credit_ = std::min(credit_ + per_second * to_seconds(since), per_second * to_seconds(longest));
  refused_ = refused_ || credit_ <= 0;
  return credit_ > (repair ? -8 * frame : 0);
}

void Budget::cut(double best_spent) {
  if (limited_) {
    if (grown_) near_capacity_ = spent_ < best_spent / 2;
    per_period_ = std::max(std::min(per_period_, spent_) * 0.75 - frame, 0.0);
  } else {
    // A network that keeps falling behind would hold up the start of every burst.
    patience_ =
        since_cut_ < 2 * most_patience ? std::min(4 * patience_, most_patience) : least_patience;
    per_period_ = spent_ / 4;
    near_capacity_ = false;
  }
  limited_ = true;
  grown_ = false;
  since_cut_ = ample_for_ = 0;
  end_period();
}

void Budget::relax() {
  ++since_cut_;
  // Each overshoot holds the ring up, so a low capacity that has been found is approached slowly.
  near_capacity_ = near_capacity_ && since_cut_ < 128;
  if (refused_) per_period_ += (per_period_ / 8 + frame) / (near_capacity_ ? 8 : 1);
  grown_ = grown_ || refused_;
  ample_for_ = refused_ ? 0 : ample_for_ + 1;
  if (ample_for_ > patience_) lift();
  end_period();
}

void Budget::reopen() { per_period_ = std::max(per_period_, 4 * frame); }

void Budget::close() {
  limited_ = true;
  per_period_ = 0;
  ample_for_ = 0;
  end_period();
}

void Budget::end_period() {
  refused_ = false;
  spent_ /= 2;
  spare_tokens_ = 0;
  credit_ = std::max(credit_, 0.0);
}

}  // namespace rondo::rrp
