#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/ipc/yield_streak.hpp"
#include "srp/time.hpp"

namespace rondo::engine {

enum class IdleAction : std::uint8_t { none, yield, sleep };

// The adaptive idle policy: what a polling thread does after each turn. It learns from how long its
// yields take whether it has the core to itself, shares it with others that yield, or shares it
// with a process that keeps it.
class IdleStrategy {
 public:
  static constexpr Duration spin_time = 2us;
  // Someone used a whole time slice. Each further yield would cost another, whereas the kernel lets
  // a thread that wakes from sleep go first.
  static constexpr Duration costly_yield = 1ms;
  // One such yield may be the host's doing. Stop only when they outweigh the others by this much.
  static constexpr Duration yield_cost_max = 20ms;
  static constexpr Duration yield_ban_min = 2ms;
  static constexpr Duration yield_ban_max = 256ms;

  // `now` is when the turn began. `expecting`: more work is likely within microseconds.
  IdleAction after_turn(Instant now, bool worked, bool expecting) {
    if (yielded_at_ != never) learn(now - yielded_at_, now);
    yielded_at_ = never;
    if (worked) {
      quiet_since_ = never;
      return IdleAction::none;
    }
    quiet_since_ = std::min(quiet_since_, now);
    const Duration quiet = now - quiet_since_;
    if (quiet < spin_time && !shared_) return IdleAction::none;
    if (!expecting || now < no_yield_before_ || !streak_.may_yield(now, quiet)) {
      streak_.on_sleep();
      return IdleAction::sleep;
    }
    yielded_at_ = now;
    return IdleAction::yield;
  }

  // How long to sleep on a device that cannot wake us: a fraction of the quiet so far.
  Duration poll_interval(Instant now) const {
    return std::clamp<Duration>((now - quiet_since_) / 8, 20us, 500us);
  }

 private:
  void learn(Duration took, Instant now) {
    streak_.on_yield(took);
    shared_ = took >= YieldStreak::shared_yield;
    yield_cost_ =
        std::clamp(yield_cost_ + (took < costly_yield ? -took : took), 0ns, yield_cost_max);
    if (yield_cost_ < yield_cost_max) return;
    const bool again = now - no_yield_before_ < yield_ban_max;
    yield_ban_ = again ? std::min(2 * yield_ban_, yield_ban_max) : yield_ban_min;
    no_yield_before_ = now + yield_ban_;
  }

  Instant quiet_since_ = never;
  Instant yielded_at_ = never;
  Instant no_yield_before_ = long_ago;
  Duration yield_ban_ = yield_ban_min;
  Duration yield_cost_{};
  bool shared_ = false;  // Someone else ran in the last yield, and spinning would hold them up.
  YieldStreak streak_;
};

}  // namespace rondo::engine
