#pragma once

// A timeout that keeps the length it was started with. A reload may lower `token` while timers that
// were set under the old value still run, here and on other nodes. Such a timeout runs its old
// course, and the lower value holds from its next start. A higher value can be applied at once.

#include <algorithm>

#include "srp/time.hpp"

namespace rondo::srp {

class Timeout {
 public:
  void start(Instant at, Duration length) {
    started_ = at;
    length_ = length;
  }
  void lengthen_to(Duration length) { length_ = std::max(length_, length); }
  // This node was not running for so long, and that time must not count.
  void discount(Duration stall, Instant now) { started_ = std::min(now, started_ + stall); }
  void start_again(Instant now) { started_ = now; }

  Instant started() const { return started_; }
  Instant deadline() const { return started_ + length_; }

 private:
  Instant started_ = long_ago;
  Duration length_{};
};

}  // namespace rondo::srp
