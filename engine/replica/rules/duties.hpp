#pragma once

// What one replica does for all: it proposes the timers that are due, and itself as the leader when
// there is none. Both take effect as records, so it does no harm if two replicas do so at once.

#include "engine/replica/rules/applier.hpp"
#include "engine/replica/rules/peers.hpp"

namespace rondo::replica {

class Duties {
 public:
  Duties(Context& context, const Applier& applier, const Peers& peers)
      : context_(context), applier_(applier), peers_(peers) {}

  void poll(ReplicaState state);
  Instant deadline() const { return deadline_; }
  // Of this replica, or zero if it does not lead.
  std::uint64_t fence() const { return fence_; }
  // A record of that kind has been applied.
  void on_applied(RecordKind kind);

 private:
  void propose_timers();
  void propose_leader();
  bool may_lead(Node node) const;

  Context& context_;
  const Applier& applier_;
  const Peers& peers_;
  Instant deadline_ = never;
  Instant next_timers_ = long_ago;
  Instant next_leader_ = long_ago;
  Instant last_ready_ = long_ago;
  std::uint64_t fence_ = 0;
};

}  // namespace rondo::replica
