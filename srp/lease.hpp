#pragma once

#include "srp/port.hpp"

namespace rondo::srp {

inline constexpr std::uint64_t ring_seq_step = 4;

// The ring sequences that a node may use in this run: `first` is above any that it used before,
// and `ceiling` is on disk.
struct RingSeqLease {
  RingSeq first;
  RingSeq ceiling;
};

// Keeps the stored ceiling well ahead of every ring sequence in sight, so that ring sequences rise
// across a crash and yet a ring change does not wait for the disk.
class Lease {
 public:
  explicit Lease(RingSeq ceiling) : ceiling_(ceiling), requested_(ceiling) {}

  // Whether a ring that follows `seq` can be joined now.
  static bool covers(RingSeq ceiling, RingSeq seq) { return seq + ring_seq_step <= ceiling; }

  // False for a leap that no clock explains. Stored, it would poison every later run.
  template <Port P>
  bool foresee(RingSeq seq, P& port) {
    if (seq.past(requested_) > leap_max) return false;
    if (seq + headroom / 2 <= requested_) return true;
    requested_ = seq + headroom;
    port.reserve(requested_);
    return true;
  }
  void reserved(RingSeq ceiling) { ceiling_ = std::max(ceiling_, ceiling); }

  RingSeq ceiling() const { return ceiling_; }

 private:
  static constexpr std::uint64_t headroom = 16384;
  static constexpr std::uint64_t leap_max = std::uint64_t{1} << 56;

  RingSeq ceiling_;
  RingSeq requested_;
};

}  // namespace rondo::srp
