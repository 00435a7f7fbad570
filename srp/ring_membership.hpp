#pragma once

// The part of ring.hpp that changes members. It handles beacons, joins and the commit token, and
// moves the node through Gather, Commit and Recovery.

// Part of ring.hpp: beacons, joins and the commit token, and the changes of state that they cause.
#include "srp/ring.hpp"

namespace rondo::srp {

template <Port P, Application A>
bool Ring<P, A>::on_beacon(NodeId from, Bytes packet, Instant now) {
  const auto beacon = decode_beacon(packet);
  if (!beacon || !lease_.foresee(beacon->ring_seq, port_)) return false;
  connectivity_.on_beacon(from, *beacon, now);
  return true;
}

// Everyone in the target wants it. It cuts short whatever involves other nodes, but a ring that is
// being formed is finished before it grows.
template <Port P, Application A>
void Ring<P, A>::follow_target(Instant now) {
  const NodeSet& target = connectivity_.target();
  if (state_ == State::operational && target == installed_->members) return;
  const NodeSet lost = gather_.proposal() - target;
  if (lost.empty() && (state_ == State::commit || state_ == State::recovery)) return;

  const NodeSet found = target - gather_.proc_set();
  const bool added = gather_.add(found);
  if (gather_.fail(lost)) {
    enter_gather(connectivity_.why_failed(lost[0]), lost[0], now);
  } else if (added) {
    enter_gather(Cause::node_found, found[0], now);
  }
}

template <Port P, Application A>
bool Ring<P, A>::heeds(NodeId from, const Join& join) const {
  if (gather_.fail_set().contains(from)) return false;
  const bool member = installed_->members.contains(from);
  if (member && join.ring_seq < installed_->id.seq) return false;  // From before this ring.
  const bool welcome = connectivity_.ready() && connectivity_.target().contains(from);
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

template <Port P, Application A>
bool Ring<P, A>::on_join(NodeId from, Bytes packet, Instant now) {
  const auto join = decode_join(packet);
  if (!join || !join->proc_set.contains(from) || join->fail_set.contains(from)) return false;
  if (now < stale_until_ || !heeds(from, *join)) return true;
  if (!lease_.foresee(join->ring_seq, port_)) return false;
  // Taking it in now would make every ring wait for the disk, with or without its sender.
  if (!Lease::covers(lease_.ceiling(), join->ring_seq)) return true;
  seen_ = std::max(seen_, join->ring_seq);

  // An outsider cannot evict a member that we find sound.
  const NodeSet candidates = gather_.proposal();
  const NodeSet sound = installed_->members & connectivity_.target() & candidates;
  bool changed = false;
  if (installed_->members.contains(from) || (join->fail_set & sound).empty()) {
    changed = gather_.absorb(from, *join);
  } else {
    gather_.add({from});
    changed = gather_.fail({from});
  }
  if (const NodeSet failed = candidates & gather_.fail_set(); !failed.empty()) {
    enter_gather(connectivity_.why_failed(failed[0]), failed[0], now);
  } else if (changed || state_ != State::gather) {
    enter_gather(Cause::join_received, from, now);
  }
  gather_.compare(from, *join);
  return true;
}

template <Port P, Application A>
void Ring<P, A>::poll_gather(Instant now) {
  if (const NodeSet silent = gather_.overdue(now); gather_.fail(silent)) {
    enter_gather(Cause::consensus_timeout, silent[0], now);
  }
  if (gather_.join_due(now)) port_.announce(encode(gather_.join(committed_), buffer_));

  const NodeSet proposal = gather_.proposal();
  if (proposal[0] != self_ || !gather_.consensus()) return;
  const RingSeq seq = std::max(committed_, seen_) + ring_seq_step;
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
  if (now < stale_until_ || state_ == State::operational) return true;
  if (page->ring.seq < committed_) return true;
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
  if (state_ == State::gather) {
    if (index == 0 || token.hop != index || token.ring.seq <= committed_) return;
    if (token.members != gather_.proposal()) return;
    lease_.foresee(token.ring.seq, port_);
    if (token.ring.seq <= lease_.ceiling()) enter_commit(token, now);
    return;
  }
  if (token.ring != commit_.ring || token.members != commit_.members) return;
  if (state_ == State::commit && token.hop == size + index) {
    if (token.entries[index].old_ring != installed_->id) return;
    if (!commit_.features.includes(token.features)) return;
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
  recovery_.start(commit_, *installed_);
  ordering_.start(*forming_);
  circulation_.start(*forming_);
  port_.set_members(commit_.members);
  set_state(State::recovery, Cause::progress, NodeId::nobody);
}

template <Port P, Application A>
void Ring<P, A>::enter_operational(Instant now) {
  counters_.delivered += recovery_.install(*forming_, application_);
  ++counters_.configurations;
  std::swap(installed_, forming_);
  connectivity_.on_install(installed_->members, gather_.fail_set(), now);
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
