#pragma once

// The part of ring.hpp that changes members. It handles beacons, joins and the commit token, and
// moves the node through Gather, Commit and Recovery.

#include "srp/ring.hpp"

namespace rondo::srp {

template <Port P, Application A>
bool Ring<P, A>::on_beacon(NodeId from, Bytes packet, Instant now) {
  const auto beacon = decode_beacon(packet);
  if (!beacon || !lease_.foresee(beacon->ring_seq, port_)) return false;
  const bool short_seqs = has_short_seqs(port_.announced_features(NodeSet{from}));
  // The node is not heard until the disk allows a leap. A wait in Gather would hold up the ring.
  if (!short_seqs) lease_.foresee(shown_below_, port_);
  // If one member has leapt, all that can will follow, so a member that cannot stands out alone.
  if (connectivity_.is_member(from, now) && Lease::covers(lease_.ceiling(), beacon->ring_seq))
    seen_ = std::max(seen_, beacon->ring_seq);
  connectivity_.on_beacon(from, *beacon, short_seqs, now);
  return true;
}

// Makes the next ring's sequence exceed them, if the disk allows that; see short_seq.hpp.
template <Port P, Application A>
void Ring<P, A>::pass_short_seqs() {
  if (committed_ >= shown_below_) return;
  lease_.foresee(shown_below_, port_);
  if (Lease::covers(lease_.ceiling(), shown_below_)) committed_ = shown_below_;
}

// Members install over two rotations, and a ring that grew sooner would cut the last ones short.
template <Port P, Application A>
bool Ring<P, A>::may_grow() const {
  if (state_ != State::operational) return state_ == State::gather;
  return counters_.tokens >= tokens_at_install_ + 2 || circulation_.idle();
}

// Everyone in the target wants it. It cuts short whatever involves other nodes, but a ring that is
// being formed is finished before it grows.
template <Port P, Application A>
void Ring<P, A>::follow_target(Instant now) {
  const NodeSet& target = connectivity_.target();
  if (state_ == State::operational && target == installed_->members) return;
  const NodeSet lost = gather_.proposal() - target;
  if (lost.empty() && !may_grow()) return;

  const NodeSet found = target - gather_.proposal();
  const bool added = gather_.add(found);
  const bool readmitted = gather_.may_readmit(now) && gather_.readmit(found);
  if (gather_.fail(lost)) {
    enter_gather(connectivity_.why_failed(lost[0], now), lost[0], now);
  } else if (added || readmitted) {
    enter_gather(Cause::node_found, found[0], now);
  }
}

template <Port P, Application A>
bool Ring<P, A>::heeds(NodeId from, const Join& join, Instant now) const {
  if (gather_.fail_set().contains(from)) return false;
  const bool member = connectivity_.is_member(from, now);
  if (member && join.ring_seq < installed_->id.seq) return false;  // From before this ring.
  const bool welcome = may_grow() && connectivity_.ready() && connectivity_.target().contains(from);
  switch (state_) {
    case State::operational:
      // Heeding an accusation here lets two healed halves exclude each other for ever.
      if (join.fail_set.contains(self_)) return false;
      return member || (welcome && (join.fail_set & connectivity_.target()).empty());
    case State::gather:
      return welcome || gather_.proc_set().contains(from);
    case State::commit:
    case State::recovery:
      break;
  }
  // Only a member that has been in the new ring, and has left it.
  return commit_.members.contains(from) && join.ring_seq >= commit_.ring.seq;
}

// The nodes whose failure is not taken over from this sender. Members may differ in whom they
// doubt, so none is failed on the word of a node that is itself in doubt.
template <Port P, Application A>
NodeSet Ring<P, A>::beyond_doubt(NodeId from, Instant now) const {
  const NodeSet vouched = connectivity_.vouched_for(now);
  const bool wanted = connectivity_.unanimous() && gather_.may_readmit(now);
  const NodeSet members =
      vouched.contains(from) ? NodeSet{} : installed_->members & connectivity_.target();
  return vouched | members | (wanted ? connectivity_.target() : NodeSet{});
}

template <Port P, Application A>
bool Ring<P, A>::on_join(NodeId from, Bytes packet, Instant now) {
  const auto join = decode_join(packet);
  if (!join || !join->proc_set.contains(from) || join->fail_set.contains(from)) return false;
  if (now < stale_until_ || !heeds(from, *join, now)) return true;
  if (!lease_.foresee(join->ring_seq, port_)) return false;
  // Taking it in now would make every ring wait for the disk, with or without its sender.
  if (!Lease::covers(lease_.ceiling(), join->ring_seq)) return true;
  seen_ = std::max(seen_, join->ring_seq);

  // A node that has given up on this one is forming another ring, and its sets are not ours.
  const NodeSet candidates = gather_.proposal();
  bool changed = false;
  if (!join->fail_set.contains(self_)) {
    changed = gather_.add(join->proc_set);
    gather_.fail(join->fail_set - beyond_doubt(from, now));
  }
  if (const NodeSet failed = candidates & gather_.fail_set(); !failed.empty()) {
    enter_gather(connectivity_.why_failed(failed[0], now), failed[0], now);
  } else if (changed || state_ != State::gather) {
    enter_gather(Cause::join_received, from, now);
  }
  gather_.compare(from, *join);
  return true;
}

template <Port P, Application A>
void Ring<P, A>::poll_gather(Instant now) {
  if (const NodeSet changed = gather_.follow_majority(now); !changed.empty()) {
    const NodeId first = changed[0];
    const bool failed = gather_.fail_set().contains(first);
    enter_gather(failed ? connectivity_.why_failed(first, now) : Cause::node_found, first, now);
  }
  if (const NodeSet silent = gather_.overdue(now); !silent.empty()) {
    // A sound member may disagree only because of one that is in doubt.
    const NodeSet doubted = silent - connectivity_.vouched_for(now);
    const NodeSet& failed = doubted.empty() ? silent : doubted;
    gather_.fail(failed);
    enter_gather(Cause::consensus_timeout, failed[0], now);
  }
  const NodeSet proposal = gather_.proposal();
  // No sooner, since a leap shuts out every node whose disk refuses writes.
  if (connectivity_.lacks_short_seqs(proposal)) pass_short_seqs();
  if (gather_.join_due(now)) port_.announce(encode(gather_.join(committed_), buffer_));

  if (proposal[0] != self_ || !gather_.consensus()) return;
  const RingSeq seq = highest_seq() + ring_seq_step;
  lease_.foresee(seq, port_);
  if (seq > lease_.ceiling()) return;
  CommitToken token{.ring = {seq, self_, salt_}, .members = proposal, .features = features_};
  token.limit_features(port_.announced_features(proposal));
  enter_commit(token, now);
}

template <Port P, Application A>
bool Ring<P, A>::on_commit_page(NodeId from, Bytes packet, Instant now) {
  const auto page = decode_commit(packet);
  if (!page) return false;
  if (now < stale_until_) return true;
  if (page->ring.seq <= committed_ && page->ring != commit_.ring) return true;
  const CommitToken* token = assembly_.add(*page);
  if (token != nullptr && token->members.contains(from) && token->members.after(from) == self_) {
    on_commit(*token, now);
  }
  return true;
}

// Each step is taken once, so a copy of the token changes nothing.
template <Port P, Application A>
void Ring<P, A>::on_commit(const CommitToken& token, Instant now) {
  const std::size_t index = token.members.index_of(self_);
  const std::size_t size = token.members.size();
  if (token.ring.seq > committed_) return on_new_commit(token, now);
  if (token.ring != commit_.ring || token.members != commit_.members) return;
  if (state_ == State::commit && token.hop == size + index) {
    if (token.entries[index].old_ring != installed_->id) return;
    if (!commit_.features.includes(token.features)) return;
    // Our entry names the old ring, so after a late install this token is of no use.
    if (install_late(token, now)) return enter_gather(Cause::progress, NodeId::nobody, now);
    // Our join could not carry the leap, or a ring with short sequences has come since.
    if (!has_short_seqs(token.features) && token.ring.seq < shown_below_) {
      pass_short_seqs();
      return enter_gather(Cause::progress, NodeId::nobody, now);
    }
    commit_ = token;
    enter_recovery(now);
    pass_commit(now);
  } else if (state_ == State::recovery && token.hop == 2 * size && index == 0 &&
             commit_resend_.deadline() != never) {
    commit_resend_.stop();
    heard_token(now);
    circulation_.create_token();
  }
}

// The representative saw this node agree, but its sets may have grown since. Those who have taken
// the token heed only joins from its sequence on. So a node that refuses it takes on the sequence
// all the same. If it is in Gather, its next join then calls them back without a timeout.
template <Port P, Application A>
void Ring<P, A>::on_new_commit(const CommitToken& token, Instant now) {
  const std::size_t index = token.members.index_of(self_);
  if (index == 0 || token.hop != index) return;
  if (!lease_.foresee(token.ring.seq, port_) || token.ring.seq > lease_.ceiling()) return;
  if (state_ == State::gather && token.members == gather_.proposal()) {
    install_late(token, now);
    return enter_commit(token, now);
  }
  committed_ = token.ring.seq;
  if (state_ == State::gather) gather_.send_join_soon(now);
}

// If a member of the token comes from the ring that this node failed to finish; see recovery.hpp.
template <Port P, Application A>
bool Ring<P, A>::install_late(const CommitToken& token, Instant now) {
  const auto entries = std::span{token.entries}.first(token.members.size());
  if (!recovery_.can_install() ||
      std::ranges::count(entries, forming_->id, &CommitEntry::old_ring) == 0)
    return false;
  install(now);
  return true;
}

template <Port P, Application A>
void Ring<P, A>::enter_gather(Cause cause, NodeId node, Instant now) {
  // A failed Recovery leaves its wrappers behind; what it recovered stays with the old ring.
  circulation_.stop();
  commit_resend_.stop();
  gather_.restart(connectivity_.token(), now);
  set_state(State::gather, cause, node);
}

template <Port P, Application A>
void Ring<P, A>::enter_commit(const CommitToken& token, Instant now) {
  RONDO_ASSERT(token.ring.seq > committed_ && token.ring.seq <= lease_.ceiling());
  gather_.stop();
  committed_ = token.ring.seq;
  committed_at_ = now;
  commit_ = token;
  commit_.limit_features(features_);
  commit_.entries[commit_.members.index_of(self_)] = Recovery::entry(*installed_);
  set_state(State::commit, Cause::progress, NodeId::nobody);
  if (commit_.members.size() > 1) {
    pass_commit(now);
    return;
  }
  enter_recovery(now);
  circulation_.create_token();
}

template <Port P, Application A>
void Ring<P, A>::enter_recovery(Instant now) {
  heard_token(now);
  forming_->start(commit_.ring, commit_.members, commit_.features);
  forming_committed_at_ = committed_at_;
  recovery_.start(commit_, *installed_);
  ordering_.start(*forming_);
  circulation_.start(*forming_);
  port_.set_members(commit_.members);
  set_state(State::recovery, Cause::progress, NodeId::nobody);
}

template <Port P, Application A>
void Ring<P, A>::install(Instant now) {
  // Whoever caused the stalls so far may just have gone.
  if (!forming_->members.includes(installed_->members)) stall_meter_ = {};
  application_.release_payloads();
  counters_.delivered += recovery_.install(*forming_, application_);
  ++counters_.configurations;
  std::swap(installed_, forming_);
  if (has_short_seqs(installed_->features)) shown_below_ = past_short_seqs(installed_->id.seq);
  connectivity_.set_shown_below(shown_below_);
  connectivity_.on_install(installed_->members, forming_committed_at_, now);
}

template <Port P, Application A>
void Ring<P, A>::enter_operational(Instant now) {
  install(now);
  tokens_at_install_ = counters_.tokens;
  gather_.on_install(installed_->members);
  set_state(State::operational, Cause::progress, NodeId::nobody);
}

template <Port P, Application A>
void Ring<P, A>::pass_commit(Instant now) {
  heard_token(now);
  ++commit_.hop;
  commit_resend_.start(now);
  send_commit();
}

template <Port P, Application A>
void Ring<P, A>::send_commit() {
  for (std::size_t page = 0; page < commit_.pages(); ++page) {
    port_.forward(commit_.members.after(self_), encode(commit_.page(page), buffer_),
                  Replication::every_network);
  }
}

template <Port P, Application A>
void Ring<P, A>::set_state(State to, Cause cause, NodeId node) {
  const bool forming = to == State::commit || to == State::recovery;
  port_.note(Transition{state_, to, cause, node, forming ? commit_.ring : installed_->id});
  state_ = to;
}

}  // namespace rondo::srp
