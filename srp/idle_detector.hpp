#pragma once

// Tells the representative when the ring is idle, so that it may hold the token.
//
// A token that goes on circling after the last message spares the next one a wake-up, and costs
// every node its core meanwhile. That pays only if the next message comes soon. So the detector
// remembers whether the last few waits paid. If they did not, it waits only long enough for an
// immediate answer.

#include <algorithm>
#include <utility>

#include "srp/ids.hpp"
#include "srp/settings.hpp"

namespace rondo::srp {

class IdleDetector {
 public:
  explicit IdleDetector(const Settings& settings) : settings_(settings) {}

  // The quiet starts again with the next visit.
  void interrupt() { quiet_visits_ = 0; }

  // `settled`: this node wants nothing more of the token.
  void on_visit(MessageSeq seq, bool settled, Duration rotation, Instant now) {
    if (seq != seq_) learn(now - std::exchange(seq_changed_at_, now), rotation);
    if (!settled || seq != seq_) interrupt();
    if (quiet_visits_++ == 0) quiet_since_ = now;
    seq_ = seq;
  }

  bool idle(Instant now) const {
    const Wait wait = payoff_ > payoff_max / 2 ? full_wait() : short_wait();
    return quiet_visits_ > wait.rotations && now - quiet_since_ >= wait.time;
  }

 private:
  static constexpr int payoff_max = 3;

  struct Wait {
    std::uint32_t rotations;
    Duration time;

    bool covers(Duration gap, Duration rotation) const {
      return gap <= time || gap / (std::int64_t{rotations} + 1) <= rotation;
    }
  };

  Wait full_wait() const {
    return {settings_.seqno_unchanged_const, settings_.seqno_unchanged_timeout};
  }
  Wait short_wait() const { return {std::min(full_wait().rotations, 4U), full_wait().time / 16}; }

  // A gap that the short wait covers says nothing of the full one.
  void learn(Duration gap, Duration rotation) {
    if (short_wait().covers(gap, rotation)) return;
    payoff_ = std::clamp(payoff_ + (full_wait().covers(gap, rotation) ? 1 : -1), 0, payoff_max);
  }

  const Settings& settings_;
  MessageSeq seq_;
  Instant seq_changed_at_ = long_ago;
  std::uint64_t quiet_visits_ = 0;
  Instant quiet_since_;
  int payoff_ = payoff_max;
};

}  // namespace rondo::srp
