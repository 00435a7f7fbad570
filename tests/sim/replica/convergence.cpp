#include "tests/sim/replica/convergence.hpp"

#include <fmt/format.h>

namespace rondo::sim {
namespace {

// In token timeouts. Most runs need less than ten.
constexpr int patience = 300;

std::string lack_of_clients(Deployment& log) {
  for (const ClientProcess& client : log.clients) {
    if (!client.alive() || !client.idle())
      return fmt::format("the client on node {} still waits", client.machine());
  }
  return {};
}

std::string lack_of_replica(Site& site, Deployment& log, const ReplicaProcess& replica,
                            const ReplicaStatus& first) {
  const auto status = replica.status();
  if (!status || status->state != ReplicaState::ready || status->recovering) return "is not ready";
  if (!replica.idle()) return "still waits for outcomes";
  if (status->applied < site.history.committed()) return "lacks what was committed";
  if (status->applied != first.applied || status->applied != status->written) return "is not level";
  if (status->voters != log.voters() || !status->next_voters.empty()) return "has other voters";
  if (status->leader == 0 || status->leader != first.leader || status->fence != first.fence)
    return "knows another leader";
  const Ledger* ledger = replica.ledger();
  if (ledger == nullptr) return {};
  if (!site.history.is_latest(ledger->state())) return "is in another state";
  const bool leads = status->leader == replica.machine();
  if (ledger->fence() != (leads ? status->fence : 0)) return "has not been told who leads";
  if (leads && ledger->fence() != site.history.highest_fence()) return "leads with an old fence";
  return {};
}

std::string lack_of_log(Site& site, Deployment& log) {
  std::optional<ReplicaStatus> first;
  for (const ReplicaProcess& replica : log.replicas) {
    if (replica.away()) continue;
    if (!first) first = replica.status().value_or(ReplicaStatus{});
    const std::string lack = lack_of_replica(site, log, replica, *first);
    if (!lack.empty()) return fmt::format("the replica on node {} {}", replica.machine(), lack);
  }
  if (log.changing_voters()) return "the voters are still changing";
  if (site.history.timers_set() > 0) return "a timer has not fired";
  return lack_of_clients(log);
}

// The log since a snapshot may be as long as the threshold and that snapshot, and may be kept for
// a peer until the next. A segment ends only between two batches.
std::string excess_on_disk(Site& site, Deployment& log) {
  const replica::Tuning& tuning = site.plan.settings.tuning;
  const std::uint64_t segment = tuning.segment_max + tuning.batch + site.plan.padding;
  for (ReplicaProcess& replica : log.replicas) {
    const std::uint64_t snapshot = replica.disk.size("snapshot");
    const std::uint64_t bound = replica.disk.size("state") + snapshot +
                                2 * (tuning.snapshot_bytes + snapshot) + 3 * segment;
    if (!replica.away() && replica.disk.used() > bound) {
      return fmt::format("the replica on node {} keeps {} bytes, where {} would do",
                         replica.machine(), replica.disk.used(), bound);
    }
  }
  return {};
}

}  // namespace

void await(Site& site, Deployment& log, const std::function<std::string()>& lack) {
  const Instant limit = site.now() + patience * site.token;
  for (std::string lacking; !(lacking = lack()).empty(); site.run_for(site.token / 4)) {
    if (site.now() >= limit) fail(lacking + log.describe());
  }
  site.history.review();
  site.check_history();
}

void converge(Site& site, Deployment& log) {
  await(site, log, [&] { return lack_of_log(site, log); });
}

void audit(Site& site, Deployment& log) {
  site.cluster.trace(0, "the audit begins");
  // A read waits for a command, so the last entry must be one.
  const std::uint64_t last = site.history.last_command();
  for (ClientProcess& client : log.clients) {
    if (last > 0) client.read_through(last);
  }
  await(site, log, [&] { return lack_of_clients(log); });

  // What piled up during the faults goes with the next snapshots, or with a trim.
  await(site, log, [&, looks = 0]() mutable {
    std::string excess = excess_on_disk(site, log);
    if (excess.empty()) return excess;
    ClientProcess& client = log.clients.front();
    if (!site.plan.terms.plain) {
      if (client.idle()) client.call(2);
    } else if (looks++ % 16 == 0) {
      // The last entry too, since all of the library's own records after it stay with it.
      client.trim(site.history.committed() + 1);
    }
    return excess;
  });
}

}  // namespace rondo::sim
