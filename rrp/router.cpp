#include "rrp/router.hpp"

namespace rondo::rrp {
namespace {

std::size_t copies_for(const Settings& settings) {
  if (settings.style == Style::active) return settings.networks;
  return settings.style == Style::active_passive ? settings.copies : 1;
}

}  // namespace

Router::Router(const Settings& settings) : copies_(copies_for(settings)) {}

void Router::set_reach(const std::array<PeerSet, max_networks>& reach) {
  reach_ = reach;
  PeerSet members;
  for (std::size_t network = 0; network < max_networks; ++network) {
    live_.set(network, !reach[network].empty());
    members = members | reach[network];
  }
  degraded_ = {};
  for (const std::size_t network : live_) degraded_ = degraded_ | (members - reach[network]);
}

Route Router::message(bool every_network) {
  Route route{every_network ? live_ : take(live_, message_cursor_)};
  // A degraded member gets a copy on each network that it has left. The others keep all their
  // networks, and everyone's counts stay even.
  for (const std::size_t network : live_ - route.whole)
    route.singly[network] = reach_[network] & degraded_;
  return route;
}

NetworkSet Router::token(NetworkSet usable, bool every_network) {
  return every_network ? usable : take(usable, token_cursor_);
}

NetworkSet Router::take(NetworkSet networks, std::size_t& cursor) const {
  if (networks.size() <= copies_) return networks;
  NetworkSet taken;
  for (; taken.size() < copies_; cursor = (cursor + 1) % max_networks) {
    if (networks.contains(cursor)) taken.set(cursor);
  }
  return taken;
}

}  // namespace rondo::rrp
