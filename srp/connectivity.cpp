#include "srp/connectivity.hpp"

#include <algorithm>
#include <utility>

#include "srp/lease.hpp"
#include "srp/target.hpp"

namespace rondo::srp {
namespace {

// A link with fewer misses than this is good, whatever the others are like.
constexpr std::uint32_t misses_to_suspect = 3;
constexpr std::uint32_t lately = 0xff;
constexpr std::uint32_t just_now = 0xf;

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
  const auto all = known();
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

// A member's own ring change ends within two timeouts, so anything older was before it joined.
bool Connectivity::in_this_ring(Instant event, Instant now) const {
  return event >= std::max(committed_at_, now - 2 * token());
}

bool Connectivity::is_member(const Neighbour& neighbour, Instant now) const {
  return members_.contains(neighbour.id) && !in_this_ring(neighbour.restarted_at, now);
}

bool Connectivity::is_member(NodeId id, Instant now) const {
  const Neighbour* neighbour = find(id);
  return neighbour != nullptr ? is_member(*neighbour, now) : members_.contains(id);
}

// Its failure would hold the ring up.
bool Connectivity::matters(const Neighbour& neighbour, Instant now) const {
  return is_member(neighbour, now) || target().contains(neighbour.id);
}

void Connectivity::on_beacon(NodeId from, const Beacon& beacon, bool short_seqs, Instant now) {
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
    if (last.incarnation != Incarnation::none) {
      if (matters(*neighbour, now) && !last.link_state.leaving) neighbour->fault = Fault::crashed;
      neighbour->restarted_at = now;
      if (!last.link_state.leaving) neighbour->quarantine.prolong(token(), now);
    }
    neighbour->audible = neighbour->linked = false;
    neighbour->missed = 0;
  }
  if (beacon.link_state != last.link_state || beacon.token != last.token || !neighbour->audible) {
    review_at_ = long_ago;
  }
  neighbour->beacon = beacon;
  neighbour->short_seqs = short_seqs;
  if (!covers(*neighbour)) review_at_ = long_ago;
}

void Connectivity::on_heard(NodeId from, Instant at, Duration token) {
  Neighbour* neighbour = find(from);
  if (neighbour == nullptr || at <= neighbour->silence.started()) return;
  neighbour->silence.start(at, std::max(token, neighbour->beacon.token));
  if (neighbour->audible) review_at_ = std::min(review_at_, neighbour->silence.deadline());
}

void Connectivity::set_missed(NodeId id, std::uint32_t missed) {
  Neighbour* neighbour = find(id);
  if (neighbour == nullptr) return;
  if (std::exchange(neighbour->missed, missed) != missed) review_at_ = long_ago;
}

void Connectivity::set_stall(Stall stall) {
  if (std::exchange(stall_, stall) != stall) review_at_ = long_ago;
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

void Connectivity::set_shown_below(RingSeq seq) {
  shown_below_ = seq;
  review_at_ = long_ago;
}

void Connectivity::on_install(const NodeSet& members, Instant committed_at, Instant now) {
  members_ = members;
  committed_at_ = committed_at;
  review_at_ = long_ago;
  // To a node that is cut off or hears badly, it is the others that seem to fail.
  const auto around = std::ranges::count_if(known(), [&](const Neighbour& neighbour) {
    return now - neighbour.silence.started() <= 64 * token();
  });
  const bool outnumbered = std::cmp_less(2 * members.size(), around + 1);
  for (Neighbour& neighbour : known()) {
    const bool kept = members.contains(neighbour.id) && neighbour.fault != Fault::crashed;
    if (kept && !neighbour.linked) continue;  // The next ring will be without it.
    const Fault fault = std::exchange(neighbour.fault, Fault::none);
    if (fault == Fault::none || kept || outnumbered) continue;
    if (median_misses(neighbour.id) >= misses_to_suspect) continue;
    if (fault != Fault::crashed) neighbour.failed_run = neighbour.beacon.incarnation;
    neighbour.quarantine.count_failure(token(), now,
                                       fault == Fault::stalled_the_ring ? Quarantine::longest : 0);
  }
}

// It has held the others up for fail_recv_timeout, which is twice what a crash costs them.
void Connectivity::withdraw(Instant now) {
  own_quarantine_.count_failure(token(), now, 1, 2 * Quarantine::longest);
  review_at_ = long_ago;
}

void Connectivity::leave() { link_state_ = {.leaving = true}; }

bool Connectivity::poll(Instant now) {
  if (now >= review_at_) review(now);
  // Ten must be lost in a row before this node counts as silent.
  return announce_timer_.fire(now, std::min(settings_.merge, settings_.token / 10));
}

Beacon Connectivity::beacon(RingSeq ring_seq) {
  return {incarnation_, ++counter_, ring_seq, settings_.token, link_state_};
}

bool Connectivity::lacks_short_seqs(const NodeSet& nodes) const {
  return std::ranges::any_of(known(), [&](const Neighbour& neighbour) {
    return !neighbour.short_seqs && neighbour.audible && nodes.contains(neighbour.id);
  });
}

NodeSet Connectivity::vouched_for(Instant now) const {
  NodeSet sound{self_};
  for (const Neighbour& neighbour : known()) {
    const bool doubted =
        !neighbour.linked || neighbour.suspect || in_this_ring(neighbour.doubted_at, now);
    if (is_member(neighbour, now) && !doubted) sound.insert(neighbour.id);
  }
  return sound;
}

Cause Connectivity::why_failed(NodeId id, Instant now) const {
  const Neighbour* neighbour = find(id);
  if (neighbour == nullptr) return Cause::node_silent;
  if (neighbour->state().leaving) return Cause::node_left;
  if (in_this_ring(neighbour->restarted_at, now)) return Cause::node_restarted;
  if (target().contains(id)) return Cause::node_accused;
  if (!neighbour->audible) return Cause::node_silent;
  return neighbour->fault == Fault::stalled_the_ring ? Cause::node_unreliable
                                                     : Cause::node_unreachable;
}

// Over the ring's members, and the lower of two middle values: a sound node's is a sound link's.
std::uint32_t Connectivity::median_misses(NodeId without) const {
  std::array<std::uint32_t, max_nodes> misses{};
  std::size_t count = 0;
  for (const Neighbour& neighbour : known()) {
    if (members_.contains(neighbour.id) && neighbour.id != without)
      misses[count++] = neighbour.misses();
  }
  const auto middle = misses.begin() + (count == 0 ? 0 : (count - 1) / 2);
  std::nth_element(misses.begin(), middle, misses.begin() + count);
  return *middle;
}

// True if `end` is still to come. A review is then due at that time.
bool Connectivity::wait_until(Instant end, Instant now) {
  if (now < end) review_at_ = std::min(review_at_, end);
  return now < end;
}

void Connectivity::review(Instant now) {
  review_at_ = never;
  longest_token_ = {};
  const std::uint32_t usual = median_misses();
  for (Neighbour& neighbour : known()) {
    listen(neighbour, now);
    neighbour.suspect = neighbour.misses() >= misses_to_suspect + 3 * usual;
  }
  LinkState link_state{.unwanted = find_unwanted(now)};
  link_state.hears = find_heard(link_state.unwanted, now);
  choose(link_state, now);

  if (link_state != link_state_) announce_timer_.expedite(now, known_ + 1, settings_.merge);
  link_state_ = link_state;
  kept_out_ = link_state.unwanted - members_;
  unanimous_ = ready() && std::ranges::all_of(target(), [&](NodeId id) {
                 if (id == self_) return true;
                 const Neighbour* other = find(id);
                 return other != nullptr && other->linked && other->state().ready &&
                        other->state().target == target();
               });
}

bool Connectivity::covers(const Neighbour& neighbour) const {
  const RingSeq least = neighbour.short_seqs ? RingSeq{} : shown_below_;
  return Lease::covers(ceiling_, std::max(least, neighbour.beacon.ring_seq));
}

// To go on hearing a node that we cannot form a ring with would make everyone try for ever. One
// that is audible already stays so for a while, which lets a sound disk catch up unnoticed.
void Connectivity::listen(Neighbour& neighbour, Instant now) {
  const Beacon& beacon = neighbour.beacon;
  neighbour.silence.lengthen_to(std::max(settings_.token, beacon.token));
  const bool covered = covers(neighbour);
  neighbour.uncovered_at = covered ? never : std::min(neighbour.uncovered_at, now);
  neighbour.audible = !beacon.link_state.leaving && wait_until(neighbour.silence.deadline(), now) &&
                      (covered || (neighbour.audible &&
                                   wait_until(neighbour.uncovered_at + settings_.token / 2, now)));
  if (neighbour.audible) longest_token_ = std::max(longest_token_, beacon.token);
}

// The members that this node accuses, and the outsiders that it keeps in quarantine.
NodeSet Connectivity::find_unwanted(Instant now) {
  NodeSet unwanted;
  for (Neighbour& neighbour : known()) {
    if (neighbour.state().leaving) continue;
    if (is_member(neighbour, now)) {
      if (neighbour.suspect && (stalls_the_ring(neighbour, now) || has_lost_a_link(neighbour, now)))
        unwanted.insert(neighbour.id);
      continue;
    }
    // A bad link keeps out only the run that failed, and only if there are others to compare it
    // with. Otherwise a busy host could keep a sound node out for ever.
    const bool bad_link = neighbour.suspect && members_.size() > 1 &&
                          neighbour.beacon.incarnation == neighbour.failed_run;
    if (bad_link || !neighbour.audible) neighbour.quarantine.prolong(token(), now);
    // Even a first failure is not over while the link still fails.
    const bool still_sick = bad_link && neighbour.audible && (neighbour.missed & just_now) != 0 &&
                            neighbour.quarantine.keep_on_record(token(), now);
    if (wait_until(neighbour.quarantine.ends_at(token()), now) || still_sick)
      unwanted.insert(neighbour.id);
  }
  return unwanted;
}

// One member may wait for a message while the others have it, so a sound member's word will do.
bool Connectivity::stalls_the_ring(const Neighbour& suspect, Instant now) const {
  if ((suspect.missed & lately) == 0) return false;
  return stall_ != Stall::none || std::ranges::any_of(known(), [&](const Neighbour& other) {
           return !other.suspect && other.audible && is_member(other, now) &&
                  other.state().unwanted.contains(suspect.id);
         });
}

// With a member that is not itself under suspicion.
bool Connectivity::has_lost_a_link(const Neighbour& suspect, Instant now) const {
  if (!suspect.audible || !suspect.state().hears.contains(self_)) return true;
  return std::ranges::any_of(known(), [&](const Neighbour& other) {
    if (other.suspect || !other.audible || !is_member(other, now)) return false;
    return !other.state().hears.contains(suspect.id) || !suspect.state().hears.contains(other.id);
  });
}

NodeSet Connectivity::find_heard(const NodeSet& unwanted, Instant now) {
  std::array<const NodeSet*, max_nodes> opinions{&unwanted};
  std::size_t count = 1;
  for (const Neighbour& neighbour : known()) {
    if (neighbour.audible && is_member(neighbour, now) && !neighbour.state().unwanted.empty()) {
      opinions[count++] = &neighbour.state().unwanted;
    }
  }
  NodeSet heard;
  for (Neighbour& neighbour : known()) {
    const auto against =
        std::count_if(opinions.begin(), opinions.begin() + count,
                      [&](const NodeSet* nodes) { return nodes->contains(neighbour.id); });
    // One member is enough to keep an outsider out, since it may be the only one that remembers.
    const bool member = is_member(neighbour, now);
    neighbour.outvoted = member && std::cmp_greater(2 * against, members_.size());
    if (neighbour.audible && (member ? !neighbour.outvoted : against == 0))
      heard.insert(neighbour.id);
  }
  return wait_until(own_quarantine_.ends_at(token()), now) ? NodeSet{} : heard;
}

// Links come and go one at a time, so the picture must settle before a live member is passed over.
// If that member still wants us or follows another that is passed over, or if we would give up half
// the ring, someone may be going by the last word of a node that has failed. That takes a whole
// `token` to time out.
Duration Connectivity::settling_time(const NodeSet& target) const {
  const bool in_doubt = std::ranges::any_of(passed_over_, [this](NodeId id) {
    const LinkState& theirs = find(id)->state();
    return theirs.target.contains(self_) ||
           (theirs.leader != id && passed_over_.contains(theirs.leader));
  });
  const bool keeps_most = 2 * (target & members_).size() > members_.size();
  return keeps_most && !in_doubt ? token() / 2 : token() * 9 / 8;
}

// Call it before `linked` is brought up to date with the new `link_state`.
void Connectivity::note_fault(Neighbour& neighbour, const LinkState& link_state, Instant now) {
  if (neighbour.outvoted && stall_ == Stall::persistent) neighbour.fault = Fault::stalled_the_ring;
  // A node that is alone may have just started, and taken the answers to its last run for its own.
  if (!neighbour.linked || members_.size() <= 1 || !matters(neighbour, now)) return;
  if (!covers(neighbour)) return;  // The fault lies with our own disk.
  const bool kept_out = link_state.unwanted.contains(neighbour.id) && !is_member(neighbour, now);
  const bool dropped = neighbour.outvoted || kept_out || !neighbour.audible ||
                       !neighbour.state().hears.contains(self_);
  if (dropped && !neighbour.state().leaving)
    neighbour.fault = std::max(neighbour.fault, Fault::dropped_out);
}

void Connectivity::choose(LinkState& link_state, Instant now) {
  std::array<Linked, max_nodes> linked{};
  std::size_t count = 0;
  NodeSet linked_members;
  for (Neighbour& neighbour : known()) {
    const bool hears_us = neighbour.state().hears.contains(self_);
    note_fault(neighbour, link_state, now);
    neighbour.linked = hears_us && link_state.hears.contains(neighbour.id);
    if (!neighbour.linked) continue;
    linked[count++] = {neighbour.id, &neighbour.state(), is_member(neighbour, now),
                       neighbour.suspect};
    if (linked[count - 1].member) linked_members.insert(neighbour.id);
  }
  choose_target(self_, members_, std::span{linked}.first(count), link_state);

  const NodeSet passed_over = linked_members - link_state.target;
  if (!passed_over_.includes(passed_over)) passed_over_at_ = now;
  passed_over_ = passed_over;
  link_state.ready =
      passed_over.empty() || !wait_until(passed_over_at_ + settling_time(link_state.target), now);

  for (Neighbour& neighbour : known()) {
    const bool left_out = link_state.ready && !link_state.target.contains(neighbour.id);
    if (!neighbour.linked || left_out || (ready() && !target().contains(neighbour.id)))
      neighbour.doubted_at = now;
  }
}

}  // namespace rondo::srp
