#pragma once

// How long a node that keeps failing must stay out of the ring. Each return costs the others
// another pause when it fails again, so the wait doubles each time. It runs from the last sign of
// trouble. One crash or cut alone earns none.

#include <algorithm>

#include "srp/time.hpp"

namespace rondo::srp {

class Quarantine {
 public:
  // In token timeouts. One pause in 16 of them is well under a tenth of the time.
  static constexpr int longest = 16;

  void count_failure(Duration token, Instant now, int at_least = 0, int at_most = longest) {
    tokens_ = std::clamp(on_record(token, now) ? std::max(2 * tokens_, 1) : 0, at_least, at_most);
    since_ = now;
  }

  // It is still in trouble, so a wait that it has earned starts again.
  void prolong(Duration token, Instant now) {
    if (tokens_ > 0) keep_on_record(token, now);
  }
  // False if it has no failure on record.
  bool keep_on_record(Duration token, Instant now) {
    if (on_record(token, now)) since_ = now;
    return on_record(token, now);
  }

  Instant ends_at(Duration token) const { return since_ + token * tokens_; }

 private:
  bool on_record(Duration token, Instant now) const { return now - since_ <= 64 * token; }

  int tokens_ = 0;
  Instant since_ = long_ago;
};

}  // namespace rondo::srp
