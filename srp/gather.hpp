#pragma once

// The Gather state's search for consensus on the next members. Each node announces two sets in its
// joins: the candidates, and those among them that it has given up on. There is consensus once
// every remaining candidate has announced the same two sets as this node.
//
// Both sets only grow until a ring is installed, so the search must end. This node is never in its
// own fail set.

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

  // Each says whether a set grew, which calls for a restart().
  bool add(const NodeSet& nodes);
  bool fail(const NodeSet& nodes);
  bool absorb(NodeId from, const Join& join);

  // Counts the sender as agreeing if its sets are ours.
  void compare(NodeId from, const Join& join);
  bool consensus() const { return agreeing_.includes(proposal()); }

  // Who has not agreed in time, if the time is up.
  NodeSet overdue(Instant now);
  bool join_due(Instant now) { return announce_timer_.fire(now, settings_.join); }
  Instant deadline() const { return std::min(consensus_at_, announce_timer_.deadline()); }

  Join join(RingSeq ring_seq) const { return {ring_seq, proc_set_, fail_set_}; }
  NodeSet proposal() const { return proc_set_ - fail_set_; }
  const NodeSet& proc_set() const { return proc_set_; }
  const NodeSet& fail_set() const { return fail_set_; }

 private:
  NodeId self_;
  const Settings& settings_;
  AnnounceTimer announce_timer_;
  NodeSet proc_set_;
  NodeSet fail_set_;
  NodeSet agreeing_;
  Duration consensus_timeout_{};
  Instant consensus_at_ = never;
};

}  // namespace rondo::srp
