#pragma once

// The Gather state's search for consensus on the next members. Each node announces two sets in its
// joins: the candidates, and those among them that it has given up on. There is consensus once
// every remaining candidate has announced the same two sets as this node.
//
// In the paper both sets only grow, and a node takes over every failure that it hears of. So one
// node that hears badly can part all the others, and so can a join that is out of date. Here Ring
// passes on only the failures of nodes that it has reason to doubt itself. And early in a change it
// takes a failure back if every candidate wants that node again; see connectivity.hpp.
//
// Sound nodes may then differ over a sick one. So a node that has waited half of `consensus` goes
// by the majority of the candidates on each failure. Sound nodes hear that majority, and the sick
// cannot make one. A candidate that still insists on other sets is failed when the time runs out.
//
// The search still ends, because after the first `token` of a change each failure is taken back at
// most once, and otherwise the sets only grow. Consensus is still on equal sets, and a node takes a
// commit token only for the members that it proposes then, which is all that Commit relies on. This
// node is never in its own fail set.

#include <array>

#include "srp/announce_timer.hpp"
#include "srp/settings.hpp"
#include "srp/wire.hpp"

namespace rondo::srp {

class Gather {
 public:
  Gather(NodeId self, Incarnation incarnation, const Settings& settings);

  void on_install(const NodeSet& members);

  // Enters or re-enters Gather. `token` is the loss timeout in force.
  void restart(Duration token, Instant now);
  void stop();
  void discount_stall(Instant now);

  // Each says whether a set changed, which calls for a restart().
  bool add(const NodeSet& nodes);
  bool fail(const NodeSet& nodes);
  bool readmit(const NodeSet& nodes);
  bool may_readmit(Instant now) const { return now < readmit_until_; }

  // Counts the sender as agreeing if its sets are ours.
  void compare(NodeId from, const Join& join);
  bool consensus() const { return agreeing_.includes(proposal()); }

  // If it is time to, goes by the majority. Returns the nodes that it has failed or taken back.
  NodeSet follow_majority(Instant now);
  // Who has not agreed in time, if the time is up.
  NodeSet overdue(Instant now);
  void send_join_soon(Instant now) {
    announce_timer_.expedite(now, proc_set_.size(), settings_.join);
  }
  bool join_due(Instant now) { return announce_timer_.fire(now, settings_.join); }
  Instant deadline() const { return std::min(vote_at_, announce_timer_.deadline()); }

  Join join(RingSeq ring_seq) const { return {ring_seq, proc_set_, fail_set_}; }
  NodeSet proposal() const { return proc_set_ - fail_set_; }
  const NodeSet& proc_set() const { return proc_set_; }
  const NodeSet& fail_set() const { return fail_set_; }

 private:
  void start_timers(Instant now);
  bool most_have_failed(NodeId id) const;

  NodeId self_;
  const Settings& settings_;
  AnnounceTimer announce_timer_;
  NodeSet proc_set_;
  NodeSet fail_set_;
  NodeSet agreeing_;
  NodeSet overruled_;  // Taken back on the majority's word, in this change.
  // The candidates that have sent a join since the sets last changed, and have not given up on this
  // node. Their fail sets are kept by their index in proc_set_.
  NodeSet voters_;
  std::array<NodeSet, max_nodes> votes_{};
  Duration consensus_timeout_{};
  Instant vote_at_ = never;  // Never after consensus_at_.
  Instant consensus_at_ = never;
  Instant readmit_until_ = never;
};

}  // namespace rondo::srp
