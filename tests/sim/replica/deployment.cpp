#include "tests/sim/replica/deployment.hpp"

#include <numeric>

#include <fmt/ranges.h>

namespace rondo::sim {

Voters draw_voters(Random& random, std::size_t replicas, std::size_t least) {
  Voters voters(replicas);
  std::iota(voters.begin(), voters.end(), 1);
  const std::size_t count =
      std::max(least, random.pick({1UL, 2UL, 3UL, 3UL, 3UL, 3UL, 4UL, 5UL, 5UL}));
  while (voters.size() > count)
    voters.erase(voters.begin() + static_cast<long>(random.below(voters.size())));
  return voters;
}

Deployment::Deployment(Site& site)
    : site_(site),
      operator_(site, site.random.between(1, site.plan.cluster.nodes), "operator"),
      processes_{&operator_},
      talk_gap_(site.token / site.random.pick({1, 2, 4})),
      voter_sets_{site.plan.settings.voters} {
  for (Machine machine = 1; machine <= site.plan.cluster.nodes; ++machine) {
    processes_.push_back(&clients.emplace_back(site, machine));
    if (machine > site.plan.replicas) continue;
    processes_.push_back(&replicas.emplace_back(site, machine));
    harm(machine);  // A new folder is no better than a wiped one.
  }
}

void Deployment::start_traffic() {
  talking_ = true;
  if (!talk_pending_) talk();
}

void Deployment::stop_traffic() {
  talking_ = false;
  for (ClientProcess& client : clients) client.cancel();
}

void Deployment::talk() {
  talk_pending_ = talking_;
  if (!talking_) return;
  Random& random = site_.random;
  const std::size_t calls = random.pick({1U, 1U, 1U, 2U, 3U, 8U});
  if (random.chance(0.25)) {
    request(any_client());
  } else if (random.chance(0.3)) {
    any_replica().call(calls);
  } else {
    any_client().call(calls);
  }
  site_.after(random.up_to(talk_gap_), [this] { talk(); });
}

void Deployment::request(ClientProcess& client) {
  Random& random = site_.random;
  const Consistency consistency = random.pick({Consistency::linearizable, Consistency::local});
  const std::uint64_t committed = site_.history.committed();
  if (random.chance(0.1)) return client.ask_status();
  if (random.chance(0.5)) return client.read(random.between(1, committed + 1), consistency);
  if (!site_.plan.terms.plain) return client.query(consistency);
  if (committed > 0 && random.chance(0.5)) client.trim(random.between(1, committed));
}

void Deployment::change_voters(const Voters& voters) {
  operator_.trace(fmt::format("{} the voters {}", forcing_ ? "forces" : "asks for", voters));
  voter_sets_.push_back(voters);
  if (voter_sets_.size() == 2) insist();
}

void Deployment::force(const Voters& voters) {
  forcing_ = true;
  change_voters(voters);
}

void Deployment::insist() {
  const auto has_them = [this](const ReplicaProcess& replica) {
    const auto status = replica.status();
    if (!status) return replica.away();
    return status->state == ReplicaState::ready && !status->recovering &&
           status->voters == voters() && status->next_voters.empty();
  };
  if (asked_ == voter_sets_.size() && std::ranges::all_of(replicas, has_them)) {
    operator_.trace("sees that every replica has the new voters");
    site_.count(std::exchange(forcing_, false) ? "forces finished" : "changes of voters finished");
    voter_sets_.erase(voter_sets_.begin(), voter_sets_.end() - 1);
    asked_ = 0;
    return operator_.cancel();
  }
  asked_ = voter_sets_.size();
  forcing_ ? operator_.force(voters()) : operator_.change_voters(voters());
  site_.after(site_.token, [this] { insist(); });
}

void Deployment::note_healing() {
  std::erase_if(harmed_, [this](const auto& harmed) {
    const ReplicaProcess& process = replica(harmed.first);
    const auto status = process.status();
    return status && status->state == ReplicaState::ready && !status->recovering &&
           status->applied >= harmed.second && !process.disk.damaged();
  });
}

bool Deployment::tolerates(const Voters& voters, Machine victim) {
  note_healing();
  const std::size_t harmed = std::ranges::count_if(
      voters, [&](Machine voter) { return voter == victim || harmed_.contains(voter); });
  return 2 * harmed < voters.size();
}

// The voters that it is started with count too, since they would begin a new log if all were empty.
bool Deployment::may_harm(Machine victim) {
  return tolerates(replica(victim).voters, victim) &&
         std::ranges::all_of(voter_sets_,
                             [&](const Voters& set) { return tolerates(set, victim); });
}

void Deployment::wipe(Machine victim, Duration downtime) {
  harm(victim);
  ReplicaProcess& process = replica(victim);
  process.kill(downtime, [this, &process] {
    process.trace("has its folder wiped");
    process.disk.wipe();
    process.voters = voter_sets_.front();
  });
}

void Deployment::cut_power(Machine machine, Duration downtime) {
  Cluster& cluster = site_.cluster;
  cluster.trace(machine, "loses power");
  if (cluster.running(machine)) cluster.crash(machine);
  for (Process* process : processes_) {
    if (process->machine() == machine) process->kill(downtime);
  }
  if (machine <= replicas.size()) {
    if (!site_.plan.settings.sync) {
      harm(machine);
      replica(machine).expect_damage();
    }
    replica(machine).kill(downtime, [this, machine] { replica(machine).disk.cut_power(); });
  }
  site_.after(downtime, [&cluster, machine] {
    if (cluster.running(machine)) return;
    cluster.set_disk(machine, cluster.options().disk_delay);
    cluster.start(machine);
  });
}

std::string Deployment::describe() const {
  std::string text;
  for (const ReplicaProcess& process : replicas) {
    const auto status = process.status();
    text += fmt::format("\n  node {}: {}", process.machine(), status ? to_text(*status) : "down");
  }
  return text;
}

}  // namespace rondo::sim
