#pragma once

#include <array>

#include "rrp/bit_set.hpp"
#include "rrp/settings.hpp"

namespace rondo::rrp {

struct Route {
  RingSet whole;                            // To every member that the ring reaches.
  std::array<PeerSet, max_rings> singly{};  // On other rings, to these members alone.
};

// The replication styles: which rings a packet takes. Active duplicates it on all; passive and
// active-passive take the next one or K in turn, with a cursor each for messages and tokens.
class Router {
 public:
  explicit Router(const Settings& settings);

  // For each ring, the members towards which it is usable.
  void set_reach(const std::array<PeerSet, max_rings>& reach);
  PeerSet reach(std::size_t ring) const { return reach_[ring]; }

  Route message(bool every_ring);
  RingSet token(RingSet usable, bool every_ring);

  std::size_t copies() const { return copies_; }

 private:
  RingSet take(RingSet rings, std::size_t& cursor) const;

  std::size_t copies_;
  std::array<PeerSet, max_rings> reach_{};
  RingSet live_;
  PeerSet degraded_;  // Members that lack one of the live rings.
  std::size_t message_cursor_ = 0;
  std::size_t token_cursor_ = 0;
};

}  // namespace rondo::rrp
