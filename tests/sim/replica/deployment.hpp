#pragma once

#include <deque>

#include "tests/sim/replica/client_process.hpp"
#include "tests/sim/replica/replica_process.hpp"

namespace rondo::sim {

// A log's replicas, a client on each machine, and an operator. It also keeps count of the disks
// that may have lost something, so that faults can stay within what the log promises to survive.
class Deployment {
 public:
  explicit Deployment(Site& site);

  ReplicaProcess& replica(Machine machine) { return replicas[machine - 1]; }
  ReplicaProcess& any_replica() { return replicas[site_.random.below(replicas.size())]; }
  ClientProcess& any_client() { return clients[site_.random.below(clients.size())]; }
  const std::vector<Process*>& processes() const { return processes_; }

  // Commands, barriers, reads, queries and trims, at random.
  void start_traffic();
  void stop_traffic();

  // The operator asks again and again, until every replica has these voters.
  void change_voters(const Voters& voters);
  void force(const Voters& voters);
  const Voters& voters() const { return voter_sets_.back(); }
  bool changing_voters() const { return voter_sets_.size() > 1; }

  // Whether the harmed replicas are a minority of these voters, and would be with `victim` too.
  bool tolerates(const Voters& voters, Machine victim = 0);
  // The same, of all voters that may be in force.
  bool may_harm(Machine victim);
  // It counts as harmed until it has caught up, and its disk is whole.
  void harm(Machine victim) { harmed_[victim] = site_.history.committed(); }
  void wipe(Machine victim, Duration downtime);
  void cut_power(Machine machine, Duration downtime);

  // A line for each replica.
  std::string describe() const;

  std::deque<ReplicaProcess> replicas;
  std::deque<ClientProcess> clients;

 private:
  void talk();
  void request(ClientProcess& client);
  void insist();
  void note_healing();

  Site& site_;
  ClientProcess operator_;
  std::vector<Process*> processes_;
  bool talking_ = false;
  bool talk_pending_ = false;
  Duration talk_gap_;
  bool forcing_ = false;
  // The last that all replicas had, and those that were asked for since.
  std::vector<Voters> voter_sets_;
  std::size_t asked_ = 0;                    // How many of those the operator has been given.
  std::map<Machine, std::uint64_t> harmed_;  // With the position that each must reach.
};

Voters draw_voters(Random& random, std::size_t replicas, std::size_t least = 1);

}  // namespace rondo::sim
