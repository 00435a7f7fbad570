#pragma once

// The names of nodes, runs, rings and positions in the order. Each has a type of its own, so they
// cannot be mixed up.
//
// The paper's 32-bit counters would wrap within hours at Rondo's rates. These have 64 bits, and
// decoders refuse values from 2^62 on, so plain comparison is right and no sum overflows.

#include <compare>
#include <cstddef>
#include <cstdint>

namespace rondo::srp {

inline constexpr std::size_t max_nodes = 64;

enum class NodeId : std::uint32_t { nobody = 0 };

// Drawn at random each time a node starts.
enum class Incarnation : std::uint64_t { none = 0 };

// A 64-bit counter that cannot be mixed up with another kind, and never wraps.
template <class Tag>
struct Serial {
  std::uint64_t value = 0;

  auto operator<=>(const Serial&) const = default;
  Serial operator+(std::uint64_t steps) const { return {value + steps}; }
  Serial& operator++() {
    ++value;
    return *this;
  }
  // How far this is past `other`; zero if it is not.
  std::uint64_t past(Serial other) const { return value > other.value ? value - other.value : 0; }
};

using MessageSeq = Serial<struct MessageTag>;
using TokenSeq = Serial<struct TokenTag>;
using RingSeq = Serial<struct RingTag>;

struct RingId {
  RingSeq seq;
  NodeId representative = NodeId::nobody;
  // From the representative's incarnation: keeps the id unique even if that node has lost both its
  // state file and its clock.
  std::uint32_t salt = 0;

  auto operator<=>(const RingId&) const = default;
};

}  // namespace rondo::srp
