#include "srp/connectivity.hpp"

#include <utility>

#include "srp/lease.hpp"

namespace rondo::srp {
namespace {

// Quarantine, in token timeouts: none for a first strike, then 1, 2, 4, 8 and 16.
constexpr std::uint32_t strikes_max = 6;
constexpr int strikes_forgiven_after = 64;

struct Rank {
  std::uint8_t degree;
  NodeId id;

  bool beats(const Rank& other) const {
    return degree != other.degree ? degree > other.degree : id < other.id;
  }
};

}  // namespace

Survey::Survey(NodeId self, Incarnation incarnation, const Settings& settings, Instant now)
    : self_(self),
      incarnation_(incarnation),
      settings_(settings),
      pacer_(static_cast<std::uint64_t>(incarnation)) {
  pacer_.hurry(now, 1, settings.merge);
}

const Survey::Neighbour* Survey::find(NodeId id) const {
  const auto all = std::span{neighbours_}.first(known_);
  const auto found = std::ranges::find(all, id, &Neighbour::id);
  return found == all.end() ? nullptr : &*found;
}

Survey::Neighbour* Survey::find(NodeId id) {
  return const_cast<Neighbour*>(std::as_const(*this).find(id));
}

Survey::Neighbour* Survey::make_room() {
  if (known_ < neighbours_.size()) return &neighbours_[known_++];
  Neighbour& oldest = *std::ranges::min_element(neighbours_, {}, &Neighbour::heard);
  return outlook_.hears.contains(oldest.id) ? nullptr : &oldest;
}

void Survey::on_beacon(NodeId from, const Beacon& beacon, Instant now) {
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
    pacer_.hurry(now, known_ + 1, settings_.merge);
    neighbour->restarted = last.incarnation != Incarnation::none;
    neighbour->audible_since = never;
    neighbour->heard = now;
  }
  if (beacon.outlook != last.outlook || beacon.token != last.token ||
      neighbour->audible_since == never) {
    review_at_ = long_ago;
  }
  if (beacon.token < last.token) neighbour->heard = now;  // Its probes were sparser until now.
  neighbour->beacon = beacon;
  neighbour->beacon_heard = now;
}

void Survey::on_heard(NodeId from, Instant now) {
  if (Neighbour* neighbour = find(from)) neighbour->heard = now;
}

void Survey::excuse(Duration stall, Instant now) {
  for (Neighbour& neighbour : known()) {
    neighbour.heard = std::min(now, neighbour.heard + stall);
    neighbour.beacon_heard = std::min(now, neighbour.beacon_heard + stall);
  }
}

void Survey::reconfigure(Instant now) {
  pacer_.hurry(now, known_ + 1, settings_.merge);
  review_at_ = long_ago;
}

void Survey::set_ceiling(RingSeq ceiling) {
  ceiling_ = ceiling;
  review_at_ = long_ago;
}

void Survey::strike(Neighbour& neighbour, Instant now) const {
  if (now - neighbour.struck > strikes_forgiven_after * token()) neighbour.strikes = 0;
  neighbour.strikes = std::min(neighbour.strikes + 1, strikes_max);
  neighbour.struck = now;
}

bool Survey::on_probation(const Neighbour& neighbour, Instant now) const {
  return neighbour.strikes > 1 && now - neighbour.struck <= strikes_forgiven_after * token();
}

void Survey::on_install(const NodeSet& members, const NodeSet& excluded, Instant now) {
  members_ = members;
  review_at_ = long_ago;
  for (Neighbour& neighbour : known()) {
    neighbour.restarted = false;
    // Leaving cleanly, or making way for a better set, is no fault.
    const bool blameless = neighbour.beacon.outlook.leaving || passed_over_.contains(neighbour.id);
    if (excluded.contains(neighbour.id) && !blameless) strike(neighbour, now);
  }
}

void Survey::withdraw(Instant now) {
  // With the strike that follows at installation, this makes a quarantine.
  for (Neighbour& neighbour : known()) strike(neighbour, now);
}

void Survey::leave() { outlook_ = {.leaving = true}; }

bool Survey::poll(Instant now) {
  if (now >= review_at_) review(now);
  return pacer_.fire(now, settings_.merge);
}

Beacon Survey::beacon(RingSeq ring_seq) {
  return {incarnation_, ++counter_, ring_seq, settings_.token, outlook_};
}

Cause Survey::why_failed(NodeId id) const {
  const Neighbour* neighbour = find(id);
  if (neighbour != nullptr && neighbour->beacon.outlook.leaving) return Cause::node_left;
  if (neighbour != nullptr && neighbour->restarted) return Cause::node_restarted;
  if (outlook_.target.contains(id)) return Cause::node_accused;
  return outlook_.hears.contains(id) ? Cause::node_unreachable : Cause::node_silent;
}

// This and the next also bring review_at_ forward to when the answer may change.
bool Survey::audible(Neighbour& neighbour, Instant now) {
  const Beacon& beacon = neighbour.beacon;
  const Duration timeout = std::max(settings_.token, beacon.token);
  // Probes travel as the token does and beacons as data does, and a ring needs both.
  const Instant silent_at =
      std::min(neighbour.heard + timeout, neighbour.beacon_heard + timeout * 3 / 2);
  const bool was_audible = neighbour.audible_since != never;
  if (now >= silent_at || beacon.outlook.leaving) {
    const bool flapping = was_audible && on_probation(neighbour, now) && !beacon.outlook.leaving;
    if (flapping) neighbour.struck = now;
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

bool Survey::quarantined(const Neighbour& neighbour, Instant now) {
  if (!on_probation(neighbour, now) || members_.contains(neighbour.id)) return false;
  if (neighbour.audible_since == never) return true;
  const Instant welcome_at = std::max(neighbour.struck, neighbour.audible_since) +
                             token() * (1 << (neighbour.strikes - 2));
  if (now < welcome_at) review_at_ = std::min(review_at_, welcome_at);
  return now < welcome_at;
}

// A ring keeps out whom any of its members does. Otherwise the one that remembers a flapping node
// could be dropped in its favour.
void Survey::listen(Outlook& outlook, Instant now) {
  NodeSet unwanted;
  longest_token_ = {};
  for (Neighbour& neighbour : known()) {
    if (!audible(neighbour, now)) continue;
    outlook.hears.insert(neighbour.id);
    longest_token_ = std::max(longest_token_, neighbour.beacon.token);
    if (members_.contains(neighbour.id)) unwanted = unwanted | neighbour.beacon.outlook.quarantined;
  }
  for (const Neighbour& neighbour : known()) {
    if (quarantined(neighbour, now)) outlook.quarantined.insert(neighbour.id);
  }
  outlook.hears = outlook.hears - outlook.quarantined - (unwanted - members_);
}

void Survey::review(Instant now) {
  review_at_ = never;
  Outlook outlook;
  listen(outlook, now);
  linked_ = outlook.hears.where([&](NodeId id) { return outlook_of(id).hears.contains(self_); });
  outlook.degree = static_cast<std::uint8_t>(linked_.size());
  choose_target(outlook);

  // Links come and go one at a time. Before passing over a live node, let the picture settle.
  const NodeSet passed_over = linked_ - outlook.target;
  if (!passed_over_.includes(passed_over)) ready_at_ = now + token() / 2;
  passed_over_ = passed_over;
  if (passed_over.empty()) ready_at_ = long_ago;
  outlook.ready = now >= ready_at_;
  if (!outlook.ready) review_at_ = std::min(review_at_, ready_at_);

  unanimous_ = outlook.ready && std::ranges::all_of(outlook.target, [&](NodeId id) {
                 if (id == self_) return true;
                 return linked_.contains(id) && outlook_of(id).ready &&
                        outlook_of(id).target == outlook.target;
               });
  if (outlook != outlook_) pacer_.hurry(now, known_ + 1, settings_.merge);
  outlook_ = outlook;
}

void Survey::choose_target(Outlook& outlook) const {
  const Rank mine{outlook.degree, self_};
  Rank leader = mine;
  std::array<Rank, max_nodes> free{};
  std::size_t free_count = 0;
  for (const NodeId id : linked_) {
    const Outlook& theirs = outlook_of(id);
    const Rank rank{theirs.degree, id};
    if (theirs.leader == id && theirs.target.contains(self_) && rank.beats(leader)) leader = rank;
    const bool taken =
        theirs.leader != self_ && Rank{theirs.leader_degree, theirs.leader}.beats(mine);
    if (mine.beats(rank) && !taken) free[free_count++] = rank;
  }
  outlook.leader = leader.id;
  outlook.leader_degree = leader.degree;
  if (leader.id != self_) {
    outlook.target = outlook_of(leader.id).target;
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
  outlook.target = grow_clique(grow_clique({self_}, {mates.begin(), mates_end}), candidates);
  if (outlook.target.size() > free_count) return;
  const NodeSet afresh = grow_clique({self_}, candidates);
  if (afresh.size() > outlook.target.size()) outlook.target = afresh;
}

NodeSet Survey::grow_clique(NodeSet clique, std::span<const NodeId> candidates) const {
  NodeSet heard_by_all = linked_;
  for (const NodeId id : clique) {
    if (id != self_) heard_by_all = heard_by_all & outlook_of(id).hears;
  }
  for (const NodeId id : candidates) {
    if (!heard_by_all.contains(id) || !outlook_of(id).hears.includes(clique)) continue;
    clique.insert(id);
    heard_by_all = heard_by_all & outlook_of(id).hears;
  }
  return clique;
}

}  // namespace rondo::srp
