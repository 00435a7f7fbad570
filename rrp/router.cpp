#include "rrp/router.hpp"

namespace rondo::rrp {
namespace {

std::size_t copies_for(const Settings& settings) {
  if (settings.style == Style::active) return settings.rings;
  return settings.style == Style::active_passive ? settings.copies : 1;
}

}  // namespace

Router::Router(const Settings& settings) : copies_(copies_for(settings)) {}

void Router::set_reach(const std::array<PeerSet, max_rings>& reach) {
  reach_ = reach;
  PeerSet members;
  for (std::size_t ring = 0; ring < max_rings; ++ring) {
    live_.set(ring, !reach[ring].empty());
    members = members | reach[ring];
  }
  degraded_ = {};
  for (const std::size_t ring : live_) degraded_ = degraded_ | (members - reach[ring]);
}

Route Router::message(bool every_ring) {
  Route route{every_ring ? live_ : take(live_, message_cursor_)};
  // A degraded member gets a copy on each ring that it has left. The others keep all their rings,
  // and everyone's counts stay even.
  for (const std::size_t ring : live_ - route.whole) route.singly[ring] = reach_[ring] & degraded_;
  return route;
}

RingSet Router::token(RingSet usable, bool every_ring) {
  return every_ring ? usable : take(usable, token_cursor_);
}

RingSet Router::take(RingSet rings, std::size_t& cursor) const {
  if (rings.size() <= copies_) return rings;
  RingSet taken;
  for (; taken.size() < copies_; cursor = (cursor + 1) % max_rings) {
    if (rings.contains(cursor)) taken.set(cursor);
  }
  return taken;
}

}  // namespace rondo::rrp
