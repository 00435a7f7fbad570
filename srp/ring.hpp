#pragma once

// One node of the Single Ring Protocol, and the place to start reading. A node is in one of four
// states. In Operational the token goes round and orders messages. Any change of members leads to
// Gather, where the nodes agree on who is left, then to Commit, where they make a new ring, and
// then to Recovery, where they finish the old ring's messages.
//
// This class says what each packet and timer means in each state, and leaves the work to its parts.
// ring_ordering.hpp has the token's side, and ring_membership.hpp the rest.

#include "srp/circulation.hpp"
#include "srp/connectivity.hpp"
#include "srp/gather.hpp"
#include "srp/lease.hpp"
#include "srp/ordering.hpp"
#include "srp/recovery.hpp"
#include "srp/short_seq.hpp"
#include "srp/stall_meter.hpp"
#include "srp/timeout.hpp"

namespace rondo::srp {

template <Port P, Application A>
class Ring {
 public:
  Ring(NodeId self, Incarnation incarnation, Features features, const Settings& settings,
       const Limits& limits, const RingSeqLease& lease, P& port, A& application, Instant now);
  Ring(const Ring&) = delete;
  Ring& operator=(const Ring&) = delete;

  // A token only waits here; visit() handles it, once the data that came with it is in.
  // `delayed`: it came by a network that is far slower than another, and not worth waiting for.
  Arrival receive(NodeId from, Bytes packet, bool delayed, Instant now);
  // The layer below has dropped a message's second copy.
  void count_duplicate() { ++counters_.duplicates; }
  // The layer below knows that this node was in full contact at `at`, and that its silence counts
  // after `token`. A node that it never reports is silent.
  void heard(NodeId from, Instant at, Duration token, Instant now) {
    notice_stall(now);
    connectivity_.on_heard(from, at, token);
  }

  // Bit n of `missed`: the link to this node failed n probe periods ago.
  void set_missed(NodeId id, std::uint32_t missed) { connectivity_.set_missed(id, missed); }

  bool token_waiting(Instant now) const {
    return circulation_.has_token() && !circulation_.holding(now);
  }
  bool awaits_messages() const { return ordering_.awaits_messages(circulation_.token()); }
  bool delivered_since_visit() const { return counters_.delivered != delivered_at_visit_; }
  bool has_backlog() { return application_.backlog(ordering_.payload_size()) > 0; }
  void visit(Instant now);

  // Runs the timers, and wakes a held token if the application has something to send. The first
  // call installs a ring of one.
  void poll(Instant now);
  // Leaves out a token that is waiting: when to visit is the caller's choice.
  Instant next_deadline() const;

  void reserved(RingSeq ceiling);
  void reconfigure(const Settings& settings, Instant now);
  // For new messages. It is at most the size that the ring was made for.
  void set_packet_size(std::size_t size) {
    RONDO_ASSERT(size >= control_packet_max && size <= limits_.packet_max);
    ordering_.set_packet_size(size);
  }
  // Every message that this node may yet have to resend or wrap would fit a packet of this size.
  bool fits(std::size_t size) const {
    return std::max(installed_->store.largest(), running().store.largest()) <=
           size - Message::header_size;
  }
  // The last call.
  void leave();

  bool idle() const { return circulation_.idle(); }
  bool drained() const { return state_ == State::operational && ordering_.all_acknowledged(); }
  Duration rotation() const { return circulation_.rotation(); }
  Status status() const;

 private:
  // Ordering.
  bool ordering() const { return state_ == State::operational || state_ == State::recovery; }
  const History& running() const { return state_ == State::recovery ? *forming_ : *installed_; }
  bool on_message(NodeId from, Bytes packet, bool delayed, Instant now);
  Arrival on_token(NodeId from, Bytes packet, Instant now);
  Arrival on_piggyback(NodeId from, Bytes packet, bool delayed, Instant now);
  bool on_stable(NodeId from, Bytes packet);
  bool on_hold_cancel(Bytes packet, Instant now);
  void take_roll_call(const Token& token);
  void deliver();
  void wake_token(Instant now);

  // Membership.
  bool on_beacon(NodeId from, Bytes packet, Instant now);
  void pass_short_seqs();
  RingSeq highest_seq() const { return std::max(committed_, seen_); }
  bool on_join(NodeId from, Bytes packet, Instant now);
  bool heeds(NodeId from, const Join& join, Instant now) const;
  NodeSet beyond_doubt(NodeId from, Instant now) const;
  bool on_commit_page(NodeId from, Bytes packet, Instant now);
  void on_commit(const CommitToken& token, Instant now);
  void on_new_commit(const CommitToken& token, Instant now);
  bool install_late(const CommitToken& token, Instant now);
  bool may_grow() const;
  void follow_target(Instant now);
  void poll_gather(Instant now);
  void enter_gather(Cause cause, NodeId node, Instant now);
  void enter_commit(const CommitToken& token, Instant now);
  void enter_recovery(Instant now);
  void enter_operational(Instant now);
  void install(Instant now);
  void pass_commit(Instant now);
  void send_commit();
  void set_state(State to, Cause cause, NodeId node);

  void start();
  void notice_stall(Instant now);
  void heard_token(Instant now) { token_loss_.start(now, connectivity_.token()); }

  const NodeId self_;
  const std::uint32_t salt_;
  const Features features_;
  Settings settings_;
  const Limits limits_;
  P& port_;
  A& application_;
  Counters counters_;
  std::array<std::byte, control_packet_max> buffer_{};

  State state_ = State::operational;
  bool started_ = false;
  // Recovery works from the one into the other; installation swaps them.
  std::array<History, 2> histories_;
  History* installed_ = &histories_[0];
  History* forming_ = &histories_[1];
  RingSeq committed_;    // The highest ring sequence that this node has taken on.
  RingSeq seen_;         // The highest in any join, or in a member's beacon.
  RingSeq shown_below_;  // Above every short sequence that its clients may have seen.
  Lease lease_;

  Ordering ordering_;
  Circulation circulation_;
  Connectivity connectivity_;
  Gather gather_;
  CommitAssembly assembly_;
  CommitToken commit_;  // As we sent it last.
  ResendTimer commit_resend_;
  Instant committed_at_;
  Instant forming_committed_at_;
  Recovery recovery_;
  StallMeter stall_meter_;

  std::uint64_t delivered_at_visit_ = 0;
  std::uint64_t delivered_at_poll_ = 0;
  std::uint64_t tokens_at_install_ = 0;
  Timeout token_loss_;
  Timeout activity_;                // From the last call. If it runs out, this process was stalled.
  Instant stale_until_ = long_ago;  // After a stall, queued membership packets are old news.
};

template <Port P, Application A>
Ring<P, A>::Ring(NodeId self, Incarnation incarnation, Features features, const Settings& settings,
                 const Limits& limits, const RingSeqLease& lease, P& port, A& application,
                 Instant now)
    : self_(self),
      salt_(static_cast<std::uint32_t>(incarnation)),
      features_(features.has(Feature::commit_features) ? features : Features{}),
      settings_(consistent(settings)),
      limits_(limits),
      port_(port),
      application_(application),
      histories_{History{limits}, History{limits}},
      committed_(lease.first),
      shown_below_(has_short_seqs(features_) ? past_short_seqs(lease.first) : RingSeq{}),
      lease_(lease.ceiling),
      ordering_(self, settings_, limits, counters_),
      circulation_(self, settings_, limits, counters_),
      connectivity_(self, incarnation, settings_, now),
      gather_(self, incarnation, settings_),
      commit_resend_(settings_),
      recovery_(limits) {
  RONDO_ASSERT(self != NodeId::nobody && lease.first <= lease.ceiling);
  const NodeSet alone{self};
  installed_->start({lease.first, self, salt_}, alone, features_);
  ordering_.start(*installed_);
  circulation_.start(*installed_);
  gather_.on_install(alone);
  connectivity_.set_ceiling(lease.ceiling);
  connectivity_.set_shown_below(shown_below_);
  activity_.start(now, settings_.token / 2);
  heard_token(now);
}

template <Port P, Application A>
void Ring<P, A>::start() {
  started_ = true;
  ++counters_.configurations;
  application_.install({ConfigurationKind::regular, installed_->id, installed_->members, NodeSet{},
                        installed_->members, features_});
  circulation_.create_token();
}

template <Port P, Application A>
Arrival Ring<P, A>::receive(NodeId from, Bytes packet, bool delayed, Instant now) {
  if (!started_ || from == self_) return {};
  notice_stall(now);
  bool sound = false;
  switch (kind_of(packet)) {
    case Kind::token:
      return on_token(from, packet, now);
    case Kind::piggyback:
      return on_piggyback(from, packet, delayed, now);
    case Kind::stable:
      sound = on_stable(from, packet);
      break;
    case Kind::message:
      sound = on_message(from, packet, delayed, now);
      break;
    case Kind::hold_cancel:
      sound = on_hold_cancel(packet, now);
      break;
    case Kind::beacon:
      sound = on_beacon(from, packet, now);
      break;
    case Kind::join:
      sound = on_join(from, packet, now);
      break;
    case Kind::commit:
      sound = on_commit_page(from, packet, now);
      break;
  }
  if (!sound) ++counters_.malformed;
  return {};
}

template <Port P, Application A>
void Ring<P, A>::poll(Instant now) {
  if (!started_) start();
  notice_stall(now);
  if (std::exchange(delivered_at_poll_, counters_.delivered) != counters_.delivered) {
    stall_meter_.end_pause(connectivity_.token(), now);
  }
  if (!ordering() || !circulation_.idle()) stall_meter_.begin_wait(now);
  connectivity_.set_stall(stall_meter_.verdict(connectivity_.token(), now));
  if (connectivity_.poll(now)) port_.announce(encode(connectivity_.beacon(highest_seq()), buffer_));
  token_loss_.lengthen_to(connectivity_.token());
  if (connectivity_.unanimous() && now >= stale_until_) follow_target(now);

  if (state_ != State::gather && now >= token_loss_.deadline()) {
    enter_gather(Cause::token_lost, NodeId::nobody, now);
  }
  if (state_ == State::gather) poll_gather(now);
  if (now >= commit_resend_.deadline()) {
    commit_resend_.back_off(now);
    send_commit();
  }
  wake_token(now);
  circulation_.poll(port_, now);
}

template <Port P, Application A>
Instant Ring<P, A>::next_deadline() const {
  if (!started_) return long_ago;
  Instant next = std::min(connectivity_.deadline(), commit_resend_.deadline());
  next = std::min(next, state_ == State::gather ? gather_.deadline() : token_loss_.deadline());
  if (stale_until_ > activity_.started()) next = std::min(next, stale_until_);
  return token_waiting(activity_.started()) ? next : std::min(next, circulation_.deadline());
}

// Beacons alone wake a node ten times in `token`, so half of it without a call is a stall.
template <Port P, Application A>
void Ring<P, A>::notice_stall(Instant now) {
  const Duration gap = now - activity_.started();
  const bool stalled = now > activity_.deadline();
  activity_.start(now, settings_.token / 2);
  if (!stalled) return;
  ++counters_.stalls;
  stale_until_ = now + settings_.join;
  token_loss_.start_again(now);
  connectivity_.discount_stall(gap, now);
  gather_.discount_stall(now);
  ordering_.discount_stall(now);
  stall_meter_ = {};
}

template <Port P, Application A>
void Ring<P, A>::reserved(RingSeq ceiling) {
  lease_.reserved(ceiling);
  connectivity_.set_ceiling(lease_.ceiling());
}

template <Port P, Application A>
void Ring<P, A>::reconfigure(const Settings& settings, Instant now) {
  settings_ = consistent(settings);
  notice_stall(now);
  connectivity_.reconfigure(now);
}

template <Port P, Application A>
void Ring<P, A>::leave() {
  connectivity_.leave();
  // Nobody will be here to repeat it.
  for (int copy = 0; copy < 3; ++copy)
    port_.announce(encode(connectivity_.beacon(highest_seq()), buffer_));
}

template <Port P, Application A>
Status Ring<P, A>::status() const {
  return {state_,
          installed_->id,
          installed_->members,
          installed_->features,
          circulation_.rotation(),
          ordering_.reorder_allowance(),
          counters_,
          connectivity_.quarantined()};
}

}  // namespace rondo::srp

#include "srp/ring_membership.hpp"
#include "srp/ring_ordering.hpp"
