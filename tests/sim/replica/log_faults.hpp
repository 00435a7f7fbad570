#pragma once

#include "tests/sim/replica/deployment.hpp"

namespace rondo::sim {

// Breaks a log's processes, disks and clocks at random, and changes its voters meanwhile. Each run
// uses some of the kinds of fault, so that the rare ones get their turn.
class LogFaults {
 public:
  LogFaults(Site& site, Deployment& log);

  void begin();
  // Mends everything but the damage to files, and starts the processes that are down.
  void end();

 private:
  using Fault = void (LogFaults::*)(ReplicaProcess&);

  void schedule();
  void announce(const Process& victim, const char* fault);
  // The replica, or now and then a client.
  Process& or_client(ReplicaProcess& victim);

  void kill(ReplicaProcess& victim);
  void kill_all(ReplicaProcess& victim);
  void kill_client(ReplicaProcess& victim);
  void stop(ReplicaProcess& victim);
  void pause(ReplicaProcess& victim);
  void skip_messages(ReplicaProcess& victim);
  void refuse_sends(ReplicaProcess& victim);
  void cut_power(ReplicaProcess& victim);
  void cut_all_power(ReplicaProcess& victim);
  void damage(ReplicaProcess& victim);
  void wipe(ReplicaProcess& victim);
  void fill_disk(ReplicaProcess& victim);
  void fail_disk(ReplicaProcess& victim);
  void fail_reads(ReplicaProcess& victim);
  void fail_reads_at_start(ReplicaProcess& victim);
  void lose_writes(ReplicaProcess& victim);
  void stall_disk(ReplicaProcess& victim);
  void skew_clock(ReplicaProcess& victim);
  void change_voters(ReplicaProcess& victim);
  void split_old_from_new(const Voters& voters);

  Site& site_;
  Random& random_;
  Deployment& log_;
  bool active_ = false;
  Duration mean_gap_;
  double mid_call_share_;  // Of faults that strike in the middle of a disk call.
  std::vector<Fault> kinds_;
};

}  // namespace rondo::sim
