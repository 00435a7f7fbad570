#include "engine/replica/rules/duties.hpp"

namespace rondo::replica {
namespace {

constexpr std::uint32_t timers_per_record = 1024;

}  // namespace

void Duties::poll(ReplicaState state) {
  const bool ready = state == ReplicaState::ready;
  if (is_serving(state)) last_ready_ = context_.now;

  // The leader outlasts an election, unless the majority has gone.
  const bool among_majority =
      applier_.applied().config.has_quorum([this](Node node) { return peers_.present(node); });
  if (applier_.leader() != context_.node || !among_majority ||
      context_.now - last_ready_ > context_.tuning.retry) {
    fence_ = 0;
  } else if (ready) {
    fence_ = applier_.fence();
  }

  deadline_ = never;
  if (!ready) {
    next_timers_ = next_leader_ = long_ago;
    return;
  }
  if (!may_lead(applier_.leader())) propose_leader();
  if (applier_.timers().next() && peers_.first_in_line()) propose_timers();
}

void Duties::on_applied(RecordKind kind) {
  if (kind == RecordKind::timers) next_timers_ = long_ago;
  if (kind == RecordKind::leader) next_leader_ = long_ago;
}

bool Duties::may_lead(Node node) const {
  if (!applier_.applied().config.is_voter(node)) return false;
  if (node == context_.node) return true;
  const Progress* progress = peers_.live(node);
  return progress != nullptr && progress->state != ReplicaState::disk_failed &&
         progress->state != ReplicaState::catching_up;
}

void Duties::propose_leader() {
  const bool outranked = peers_.any_other([this](const Peer& peer) {
    return peer.node < context_.node && may_lead(peer.node) && peers_.ready(peer.node);
  });
  if (outranked || !may_lead(context_.node) || context_.now < next_leader_) return;
  context_.outbox.to_replicas(Proposal{.record = RecordKind::leader},
                              bytes_of(LeaderBody{applier_.fence(), context_.node}));
  next_leader_ = context_.now + context_.tuning.retry;
}

void Duties::propose_timers() {
  const Timestamp logged{std::chrono::nanoseconds{applier_.applied().end.time}};
  const Timestamp time = std::max(context_.host.wall_clock(), logged);
  const Timestamp next = *applier_.timers().next();
  if (next > time) {
    deadline_ = context_.now + (std::min(next, time + context_.tuning.heartbeat) - time);
    return;
  }
  if (context_.now >= next_timers_) {
    context_.outbox.to_replicas(
        Proposal{.time = time.time_since_epoch().count(),
                 .count = applier_.timers().count_due(time, timers_per_record),
                 .record = RecordKind::timers});
    next_timers_ = context_.now + context_.tuning.retry;
  }
  deadline_ = next_timers_;
}

}  // namespace rondo::replica
