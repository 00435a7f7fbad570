#pragma once

#include "srp/port.hpp"

namespace rondo::srp {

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

  template <Port P>
  void foresee(RingSeq seq, P& port) {
    if (seq + headroom / 2 <= requested_) return;
    requested_ = seq + headroom;
    port.reserve(requested_);
  }
  void reserved(RingSeq ceiling) { ceiling_ = std::max(ceiling_, ceiling); }

  RingSeq ceiling() const { return ceiling_; }

 private:
  static constexpr std::uint64_t headroom = 16384;

  RingSeq ceiling_;
  RingSeq requested_;
};

}  // namespace rondo::srp
