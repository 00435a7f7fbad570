#pragma once

// Sets of networks and of peers, each in one machine word. They are cheap enough to copy and
// combine for every packet, and they iterate in ascending order.

#include <bit>
#include <cstddef>
#include <cstdint>

namespace rondo::rrp {

template <class Word>
struct BitSet {
  Word bits = 0;

  static BitSet of(std::size_t index) { return {static_cast<Word>(Word{1} << index)}; }
  static BitSet first(std::size_t count) { return {static_cast<Word>(of(count).bits - 1)}; }

  bool empty() const { return bits == 0; }
  std::size_t size() const { return static_cast<std::size_t>(std::popcount(bits)); }
  bool contains(std::size_t index) const { return (bits >> index & 1) != 0; }
  void set(std::size_t index, bool present = true) {
    *this = present ? *this | of(index) : *this - of(index);
  }

  bool operator==(const BitSet&) const = default;
  BitSet operator|(BitSet other) const { return {static_cast<Word>(bits | other.bits)}; }
  BitSet operator&(BitSet other) const { return {static_cast<Word>(bits & other.bits)}; }
  BitSet operator-(BitSet other) const { return {static_cast<Word>(bits & ~other.bits)}; }

  // A set is its own iterator: what is left to visit.
  BitSet begin() const { return *this; }
  BitSet end() const { return {}; }
  std::size_t operator*() const { return static_cast<std::size_t>(std::countr_zero(bits)); }
  void operator++() { bits &= static_cast<Word>(bits - 1); }
};

using NetworkSet = BitSet<std::uint8_t>;

// Peers go by their slot in the engine's address book.
using PeerSet = BitSet<std::uint64_t>;
inline constexpr std::size_t max_peers = 63;

}  // namespace rondo::rrp
