#include "srp/connectivity.hpp"

#include <utility>

#include "srp/lease.hpp"

namespace rondo::srp {
namespace {

// Quarantine, in token timeouts: none for a first dropout, then 1, 2, 4, 8 and 16.
constexpr std::uint32_t dropouts_max = 6;
constexpr int dropouts_expire_after = 64;

struct Rank {
  std::uint8_t degree;
  NodeId id;

  bool beats(const Rank& other) const {
    return degree != other.degree ? degree > other.degree : id < other.id;
  }
};

}  // namespace

Connectivity::Connectivity(NodeId self, Incarnation incarnation, const Settings& settings,
                           Instant now)
    : self_(self),
      incarnation_(incarnation),
      settings_(settings),
      announce_timer_(static_cast<std::uint64_t>(incarnation)) {
  announce_timer_.expedite(now, 1, settings.merge);
}

const Connectivity::Neighbour* Connectivity::find(NodeId id) const {
  const auto all = std::span{neighbours_}.first(known_);
  const auto found = std::ranges::find(all, id, &Neighbour::id);
  return found == all.end() ? nullptr : &*found;
}

Connectivity::Neighbour* Connectivity::find(NodeId id) {
  return const_cast<Neighbour*>(std::as_const(*this).find(id));
}

Connectivity::Neighbour* Connectivity::make_room() {
  if (known_ < neighbours_.size()) return &neighbours_[known_++];
  Neighbour& oldest = *std::ranges::min_element(
      neighbours_, {}, [](const Neighbour& each) { return each.silence.started(); });
  return link_state_.hears.contains(oldest.id) ? nullptr : &oldest;
}

void Connectivity::on_beacon(NodeId from, const Beacon& beacon, Instant now) {
  Neighbour* neighbour = find(from);
  if (neighbour == nullptr) {
    neighbour = make_room();
    if (neighbour == nullptr) return;
    *neighbour = {.id = from};
  }
  const Beacon& last = neighbour->beacon;
  const bool same_run = beacon.incarnation == last.incarnation;
  if (same_run && beacon.counter <= last.counter) return;
  if (!same_run) {
    announce_timer_.expedite(now, known_ + 1, settings_.merge);
    neighbour->restarted = last.incarnation != Incarnation::none;
    neighbour->audible_since = never;
  }
  if (beacon.link_state != last.link_state || beacon.token != last.token ||
      neighbour->audible_since == never) {
    review_at_ = long_ago;
  }
  neighbour->beacon = beacon;
}

void Connectivity::on_heard(NodeId from, Instant at, Duration token) {
  Neighbour* neighbour = find(from);
  if (neighbour == nullptr || at <= neighbour->silence.started()) return;
  neighbour->silence.start(at, std::max(token, neighbour->beacon.token));
  if (neighbour->audible_since != never) {
    review_at_ = std::min(review_at_, neighbour->silence.deadline());
  }
}

void Connectivity::discount_stall(Duration stall, Instant now) {
  for (Neighbour& neighbour : known()) neighbour.silence.discount(stall, now);
}

void Connectivity::reconfigure(Instant now) {
  announce_timer_.expedite(now, known_ + 1, settings_.merge);
  review_at_ = long_ago;
}

void Connectivity::set_ceiling(RingSeq ceiling) {
  ceiling_ = ceiling;
  review_at_ = long_ago;
}

void Connectivity::count_dropout(Neighbour& neighbour, Instant now) const {
  if (now - neighbour.last_dropout > dropouts_expire_after * token()) neighbour.dropouts = 0;
  neighbour.dropouts = std::min(neighbour.dropouts + 1, dropouts_max);
  neighbour.last_dropout = now;
}

bool Connectivity::is_flapping(const Neighbour& neighbour, Instant now) const {
  return neighbour.dropouts > 1 && now - neighbour.last_dropout <= dropouts_expire_after * token();
}

void Connectivity::on_install(const NodeSet& members, const NodeSet& excluded, Instant now) {
  members_ = members;
  review_at_ = long_ago;
  for (Neighbour& neighbour : known()) {
    neighbour.restarted = false;
    // Leaving cleanly, or making way for a better set, is no fault.
    const bool blameless =
        neighbour.beacon.link_state.leaving || passed_over_.contains(neighbour.id);
    if (excluded.contains(neighbour.id) && !blameless) count_dropout(neighbour, now);
  }
}

void Connectivity::withdraw(Instant now) {
  // With the dropout that follows at installation, this makes a quarantine.
  for (Neighbour& neighbour : known()) count_dropout(neighbour, now);
}

void Connectivity::leave() { link_state_ = {.leaving = true}; }

bool Connectivity::poll(Instant now) {
  if (now >= review_at_) review(now);
  return announce_timer_.fire(now, settings_.merge);
}

Beacon Connectivity::beacon(RingSeq ring_seq) {
  return {incarnation_, ++counter_, ring_seq, settings_.token, link_state_};
}

Cause Connectivity::why_failed(NodeId id) const {
  const Neighbour* neighbour = find(id);
  if (neighbour != nullptr && neighbour->beacon.link_state.leaving) return Cause::node_left;
  if (neighbour != nullptr && neighbour->restarted) return Cause::node_restarted;
  if (link_state_.target.contains(id)) return Cause::node_accused;
  return link_state_.hears.contains(id) ? Cause::node_unreachable : Cause::node_silent;
}

// The answer changes with time alone, so this schedules a review for when it next may.
bool Connectivity::audible(Neighbour& neighbour, Instant now) {
  const Beacon& beacon = neighbour.beacon;
  neighbour.silence.lengthen_to(std::max(settings_.token, beacon.token));
  const Instant silent_at = neighbour.silence.deadline();
  const bool was_audible = neighbour.audible_since != never;
  if (now >= silent_at || beacon.link_state.leaving) {
    const bool flapping = was_audible && is_flapping(neighbour, now) && !beacon.link_state.leaving;
    if (flapping) neighbour.last_dropout = now;
    neighbour.audible_since = never;
    return false;
  }
  if (!was_audible) {
    if (!Lease::covers(ceiling_, beacon.ring_seq)) return false;
    neighbour.audible_since = now;
  }
  review_at_ = std::min(review_at_, silent_at);
  return true;
}

// It schedules a review for the end of the quarantine.
bool Connectivity::quarantined(const Neighbour& neighbour, Instant now) {
  if (!is_flapping(neighbour, now) || members_.contains(neighbour.id)) return false;
  if (neighbour.audible_since == never) return true;
  const Instant welcome_at = std::max(neighbour.last_dropout, neighbour.audible_since) +
                             token() * (1 << (neighbour.dropouts - 2));
  if (now < welcome_at) review_at_ = std::min(review_at_, welcome_at);
  return now < welcome_at;
}

// A ring keeps out whom any of its members does. Otherwise the one that remembers a flapping node
// could be dropped in its favour.
void Connectivity::listen(LinkState& link_state, Instant now) {
  NodeSet unwanted;
  longest_token_ = {};
  for (Neighbour& neighbour : known()) {
    if (!audible(neighbour, now)) continue;
    link_state.hears.insert(neighbour.id);
    longest_token_ = std::max(longest_token_, neighbour.beacon.token);
    if (members_.contains(neighbour.id))
      unwanted = unwanted | neighbour.beacon.link_state.quarantined;
  }
  for (const Neighbour& neighbour : known()) {
    if (quarantined(neighbour, now)) link_state.quarantined.insert(neighbour.id);
  }
  link_state.hears = link_state.hears - link_state.quarantined - (unwanted - members_);
}

void Connectivity::review(Instant now) {
  review_at_ = never;
  LinkState link_state;
  listen(link_state, now);
  linked_ =
      link_state.hears.where([&](NodeId id) { return link_state_of(id).hears.contains(self_); });
  link_state.degree = static_cast<std::uint8_t>(linked_.size());
  choose_target(link_state);

  // Links come and go one at a time. Before passing over a live node, let the picture settle.
  const NodeSet passed_over = linked_ - link_state.target;
  if (!passed_over_.includes(passed_over)) ready_at_ = now + token() / 2;
  passed_over_ = passed_over;
  if (passed_over.empty()) ready_at_ = long_ago;
  link_state.ready = now >= ready_at_;
  if (!link_state.ready) review_at_ = std::min(review_at_, ready_at_);

  unanimous_ = link_state.ready && std::ranges::all_of(link_state.target, [&](NodeId id) {
                 if (id == self_) return true;
                 return linked_.contains(id) && link_state_of(id).ready &&
                        link_state_of(id).target == link_state.target;
               });
  if (link_state != link_state_) announce_timer_.expedite(now, known_ + 1, settings_.merge);
  link_state_ = link_state;
}

void Connectivity::choose_target(LinkState& link_state) const {
  const Rank mine{link_state.degree, self_};
  Rank leader = mine;
  std::array<Rank, max_nodes> free{};
  std::size_t free_count = 0;
  for (const NodeId id : linked_) {
    const LinkState& theirs = link_state_of(id);
    const Rank rank{theirs.degree, id};
    if (theirs.leader == id && theirs.target.contains(self_) && rank.beats(leader)) leader = rank;
    const bool taken =
        theirs.leader != self_ && Rank{theirs.leader_degree, theirs.leader}.beats(mine);
    if (mine.beats(rank) && !taken) free[free_count++] = rank;
  }
  link_state.leader = leader.id;
  link_state.leader_degree = leader.degree;
  if (leader.id != self_) {
    link_state.target = link_state_of(leader.id).target;
    return;
  }

  const auto ranked = std::span{free}.first(free_count);
  std::ranges::sort(ranked, &Rank::beats);
  std::array<NodeId, max_nodes> ids{};
  std::ranges::transform(ranked, ids.begin(), &Rank::id);
  const auto candidates = std::span{ids}.first(free_count);

  // A working ring is broken up only for a larger one.
  std::array<NodeId, max_nodes> mates{};
  const auto mates_end = std::ranges::copy_if(candidates, mates.begin(), [&](NodeId id) {
                           return members_.contains(id);
                         }).out;
  link_state.target = grow_clique(grow_clique({self_}, {mates.begin(), mates_end}), candidates);
  if (link_state.target.size() > free_count) return;
  const NodeSet afresh = grow_clique({self_}, candidates);
  if (afresh.size() > link_state.target.size()) link_state.target = afresh;
}

NodeSet Connectivity::grow_clique(NodeSet clique, std::span<const NodeId> candidates) const {
  NodeSet heard_by_all = linked_;
  for (const NodeId id : clique) {
    if (id != self_) heard_by_all = heard_by_all & link_state_of(id).hears;
  }
  for (const NodeId id : candidates) {
    if (!heard_by_all.contains(id) || !link_state_of(id).hears.includes(clique)) continue;
    clique.insert(id);
    heard_by_all = heard_by_all & link_state_of(id).hears;
  }
  return clique;
}

}  // namespace rondo::srp
