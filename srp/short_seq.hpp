#pragma once

// Keeps the ring id that clients see from falling when a node of release 1 joins.
//
// A ring with the feature votequorum shows its clients a short sequence, whose low half is a small
// number; see engine/groups/quorum.hpp. Any other ring shows its own sequence, as release 1 must.
// The short sequence lies above the ring's own, so the id rises when the feature starts. For it to
// rise when the feature stops, a node enters a ring without the feature only past every short
// sequence that it may have shown.

#include "srp/features.hpp"
#include "srp/ids.hpp"

namespace rondo::srp {

// Of a ring's features, or of those that a node announces.
inline bool has_short_seqs(Features features) {
  return features.has(Feature::commit_features) && features.has(Feature::votequorum);
}

inline std::uint64_t short_seq(RingSeq seq, std::uint32_t number) {
  return ((seq.value >> 32) + 1) << 32 | number;
}

// Above the short sequence of every ring up to `seq`.
inline RingSeq past_short_seqs(RingSeq seq) { return {short_seq(seq, UINT32_MAX) + 1}; }

}  // namespace rondo::srp
