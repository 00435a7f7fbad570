#pragma once

// Keeps a node's ring sequences rising across crashes, without making a ring change wait for the
// disk.
//
// The paper stores the sequence at each change. Here a ceiling is stored well ahead of need, off
// the token core. A node never commits to a sequence above the ceiling that is on disk, and its
// next run starts above that ceiling. So no sequence is used twice, which is all that the paper's
// rule is for. While the disk refuses writes, the clock stands in for it.

#include "srp/port.hpp"

namespace rondo::srp {

inline constexpr std::uint64_t ring_seq_step = 4;

// The ring sequences that a node may use in this run: `first` is above any that it used before,
// and `ceiling` is on disk.
struct RingSeqLease {
  RingSeq first;
  RingSeq ceiling;
};

// Where a run starts. The clock, in microseconds, stands in for a file that was lost, and the file
// for a clock that was set back.
inline RingSeq first_ring_seq(RingSeq stored_ceiling, std::uint64_t clock) {
  return std::max(stored_ceiling + 1, RingSeq{clock});
}

// What a node may use when its disk refuses a new ceiling. Its next run starts above the clock too,
// so it can go on, as far as the clock has come, with the risk of a node that has lost its file.
inline RingSeq ceiling_without_disk(RingSeq wanted, std::uint64_t clock) {
  return std::min(wanted, RingSeq{clock});
}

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
