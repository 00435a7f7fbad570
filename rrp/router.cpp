#include "rrp/router.hpp"

#include <tuple>
#include <utility>

#include "srp/assert.hpp"

namespace rondo::rrp {

Router::Router(const Settings& settings) { reconfigure(settings); }

void Router::reconfigure(const Settings& settings) {
  copies_ = copies_for(settings.style, settings);
  RONDO_ASSERT(settings.networks <= max_networks && !settings.in_use().empty() && copies_ >= 1);
  priorities_ = {};
  if (settings.style == Style::passive) priorities_ = settings.priorities;
  update_limits();
}

void Router::set_reach(const std::array<PeerSet, max_networks>& reach, NetworkSet behind,
                       NetworkSet lossy) {
  behind_ = behind;
  lossy_ = lossy;
  if (reach == reach_) return;
  for (std::size_t peer = 0; peer < max_peers; ++peer) sent_[peer] = sent_to(peer);
  sent_to_all_ = {};
  for (std::size_t network = 0; network < max_networks; ++network) {
    const bool returns = !reach[network].empty() && !live_.contains(network);
    if (returns) behind.contains(network) ? budgets_[network].close() : budgets_[network].reopen();
    live_.set(network, !reach[network].empty());
  }
  reach_ = reach;
  update_limits();
}

// The live networks of the highest priority.
NetworkSet Router::preferred() const {
  NetworkSet best;
  for (const std::size_t network : live_) {
    if (!best.empty() && priorities_[network] > priorities_[*best]) best = {};
    if (best.empty() || priorities_[network] == priorities_[*best]) best.set(network);
  }
  return best;
}

void Router::tick(const Timing& timing) {
  timing_ = timing;
  // A network without a limit is cut only if a better one can take its place.
  const NetworkSet free = live_ - limited_;
  const bool replaceable = !(free - behind_ - lossy_).empty();
  NetworkSet may_cut = replaceable ? live_ : limited_;
  if (!(free - lossy_).empty()) may_cut = may_cut | lossy_;
  // It is forgotten slowly, since a network that is behind holds the best one up too.
  best_spent_ *= 15.0 / 16;
  for (const std::size_t network : free)
    best_spent_ = std::max(best_spent_, budgets_[network].spent());
  // One that is marked keeps its budget, since it may have been marked for a lack of capacity.
  for (const std::size_t network : live_) {
    Budget& budget = budgets_[network];
    if (standby_.contains(network)) {
      budget.close();
    } else if ((behind_ & may_cut).contains(network)) {
      budget.cut(best_spent_);
    } else {
      budget.relax();
      if (!replaceable && budget.ample()) budget.lift();
    }
  }
  update_limits();
}

void Router::update_limits() {
  const NetworkSet best = preferred();
  for (const std::size_t network : (best & standby_)) budgets_[network].lift();
  standby_ = (standby_ | live_) - best;
  for (const std::size_t network : standby_) budgets_[network].close();

  const auto worth = [this](std::size_t network) {
    return std::tuple{!lossy_.contains(network), !budgets_[network].limited(),
                      !behind_.contains(network), budgets_[network].per_period()};
  };
  std::size_t first = *best;
  for (const std::size_t network : best) first = worth(network) > worth(first) ? network : first;
  if (!best.empty()) budgets_[first].lift();
  for (std::size_t network = 0; network < max_networks; ++network)
    limited_.set(network, budgets_[network].limited());

  members_ = degraded_ = {};
  PeerSet on_a_free_one;
  for (const std::size_t network : live_) members_ = members_ | reach_[network];
  for (const std::size_t network : live_ - limited_) {
    on_a_free_one = on_a_free_one | reach_[network];
    degraded_ = degraded_ | (members_ - reach_[network]);
  }
  stranded_ = members_ - on_a_free_one;
}

NetworkSet Router::with_credit(NetworkSet networks, bool repair, Instant now) {
  for (const std::size_t network : (networks & limited_)) {
    networks.set(network, budgets_[network].allows(repair, timing_, now));
  }
  return networks;
}

Route Router::message(Bytes packet, srp::Replication replication, Instant now) {
  const bool repair = replication == srp::Replication::every_network;
  const std::uint32_t count = is_counted(traffic_of(packet)) ? 1 : 0;
  const NetworkSet open = with_credit(live_, repair, now);
  sent_messages_ = true;
  // What the peers do not count must not take a turn from what they do.
  Route route{repair ? open : take(open, count > 0 ? message_cursor_ : notice_cursor_)};
  for (const std::size_t network : route.whole) {
    budgets_[network].spend(packet.size());
    sent_to_all_[network] += count;
  }
  PeerSet unreached = members_;
  for (const std::size_t network : route.whole) unreached = unreached - reach_[network];
  const PeerSet left_short = unreached | (copies_ > 1 ? degraded_ : stranded_);
  for (const std::size_t peer : left_short) {
    for (const std::size_t network : substitutes(peer, repair, count > 0) - route.whole) {
      route.singly[network].set(peer);
      sent_[peer][network] += count;
    }
  }
  return route;
}

bool Router::replicate(srp::Burst burst) {
  if (!uniform() || live_.size() > copies_) return false;
  std::size_t bytes = 0;
  for (const Bytes packet : burst) bytes += packet.size();
  sent_messages_ = true;
  for (const std::size_t network : live_) {
    budgets_[network].spend(bytes, burst.size());
    sent_to_all_[network] += static_cast<std::uint32_t>(burst.size());
  }
  return true;
}

NetworkSet Router::relay(std::size_t peer, NetworkSet usable, Bytes packet, Instant now) {
  const bool stranded = (usable - limited_).empty();
  const NetworkSet networks =
      take(stranded ? usable : with_credit(usable, false, now), relay_cursor_);
  sent_messages_ = true;
  for (const std::size_t network : networks) {
    budgets_[network].spend(packet.size());
    ++sent_[peer][network];
  }
  return networks;
}

// For a member that lacks a network, so that the others can keep it. The member judges its networks
// by their counts, which must stay even: it gets them all, or in the passive style each in turn.
NetworkSet Router::substitutes(std::size_t peer, bool repair, bool counted) {
  NetworkSet own;
  for (const std::size_t network : live_) own.set(network, reach_[network].contains(peer));
  if (stranded_.contains(peer)) return own;
  if (copies_ > 1 || repair) return own - limited_;
  return take(own - limited_, counted ? substitute_cursors_[peer] : notice_cursor_);
}

// The token takes the networks without a limit. Any node may have limited the wrong one, so a spare
// copy goes on the others, and the first to arrive sets the pace. But none follows messages: on an
// idle network it would overtake them, and so stop pacing their sender.
NetworkSet Router::token(std::size_t peer, NetworkSet usable, Bytes packet,
                         srp::Replication replication) {
  NetworkSet networks = (usable - limited_).empty() ? usable : usable - limited_;
  if (replication == srp::Replication::configured) networks = take(networks, token_cursor_);
  if (replication == srp::Replication::every_network) {
    networks = usable;
  } else if (!std::exchange(sent_messages_, false)) {
    for (const std::size_t network : (usable & limited_) - standby_) {
      if (budgets_[network].take_spare_token()) networks.set(network);
    }
  }
  if (is_counted(traffic_of(packet))) {
    for (const std::size_t network : networks) ++sent_[peer][network];
  }
  return networks;
}

PacketCounts Router::sent_to(std::size_t peer) const {
  PacketCounts counts = sent_[peer];
  for (const std::size_t network : live_)
    counts[network] += reach_[network].contains(peer) ? sent_to_all_[network] : 0;
  return counts;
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
