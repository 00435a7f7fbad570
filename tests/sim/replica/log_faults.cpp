#include "tests/sim/replica/log_faults.hpp"

namespace rondo::sim {

LogFaults::LogFaults(Site& site, Deployment& log)
    : site_(site),
      random_(site.random),
      log_(log),
      mean_gap_(site.token * random_.pick({1, 2, 4, 8}) / 4),
      mid_call_share_(random_.pick({0.0, 0.3, 0.8})) {
  while (kinds_.empty()) {
    for (const Fault kind :
         {&LogFaults::kill,          &LogFaults::kill,         &LogFaults::kill_all,
          &LogFaults::kill_client,   &LogFaults::stop,         &LogFaults::pause,
          &LogFaults::skip_messages, &LogFaults::refuse_sends, &LogFaults::cut_power,
          &LogFaults::cut_all_power, &LogFaults::damage,       &LogFaults::damage,
          &LogFaults::wipe,          &LogFaults::fill_disk,    &LogFaults::fail_disk,
          &LogFaults::fail_reads,    &LogFaults::lose_writes,  &LogFaults::stall_disk,
          &LogFaults::skew_clock,    &LogFaults::change_voters}) {
      if (random_.chance(0.35)) kinds_.push_back(kind);
    }
  }
}

void LogFaults::begin() {
  active_ = true;
  schedule();
}

void LogFaults::end() {
  active_ = false;
  site_.cluster.trace(0, "the log's faults end");
  for (ReplicaProcess& replica : log_.replicas) replica.mend();
  for (Process* process : log_.processes()) process->resume();
}

void LogFaults::schedule() {
  site_.after(random_.up_to(2 * mean_gap_), [this] {
    if (!active_) return;
    ReplicaProcess& victim = log_.any_replica();
    const Fault kind = kinds_[random_.below(kinds_.size())];
    if (random_.chance(mid_call_share_)) {
      victim.interrupt_disk(random_.below(random_.pick({2U, 8U, 30U})),
                            [this, kind, &victim] { (this->*kind)(victim); });
    } else {
      (this->*kind)(victim);
    }
    schedule();
  });
}

void LogFaults::announce(const Process& victim, const char* fault) {
  victim.trace(fault);
  site_.count(fault);
}

Process& LogFaults::or_client(ReplicaProcess& victim) {
  if (random_.chance(0.3)) return log_.any_client();
  return victim;
}

void LogFaults::kill(ReplicaProcess& victim) {
  announce(victim, "fault: kill -9");
  victim.kill(site_.a_while());
}

void LogFaults::kill_all(ReplicaProcess& victim) {
  announce(victim, "fault: kill -9 of every replica");
  for (ReplicaProcess& replica : log_.replicas) replica.kill(site_.a_while() / 2);
}

void LogFaults::kill_client(ReplicaProcess& /*victim*/) {
  ClientProcess& client = log_.any_client();
  announce(client, "fault: kill -9 of a client");
  client.kill(site_.a_while() / 4);
}

// After a clean stop a reboot must cost nothing, so it does not count as harm.
void LogFaults::stop(ReplicaProcess& victim) {
  announce(victim, "fault: clean stop");
  victim.stop(site_.a_while(), [this, &victim] {
    if (random_.chance(0.5)) return;
    announce(victim, "fault: reboot after a clean stop");
    victim.disk.cut_power();
  });
}

void LogFaults::pause(ReplicaProcess& victim) {
  Process& process = or_client(victim);
  announce(process, "fault: pause");
  process.pause(site_.a_while());
}

void LogFaults::skip_messages(ReplicaProcess& victim) {
  Process& process = or_client(victim);
  announce(process, "fault: gap in the messages");
  process.skip_messages(site_.a_while() / 2);
}

void LogFaults::refuse_sends(ReplicaProcess& victim) {
  Process& process = or_client(victim);
  announce(process, "fault: no room to send");
  process.refuse_sends(site_.a_while() / 2);
}

void LogFaults::cut_power(ReplicaProcess& victim) {
  if (!site_.plan.settings.sync && !log_.may_harm(victim.machine())) return;
  announce(victim, "fault: power cut");
  log_.cut_power(victim.machine(), site_.a_while());
}

// Without sync, it hits as many as the log can bear.
void LogFaults::cut_all_power(ReplicaProcess& victim) {
  cut_power(victim);
  const double share = random_.pick({0.5, 1.0});
  for (ReplicaProcess& replica : log_.replicas) {
    if (&replica != &victim && random_.chance(share)) cut_power(replica);
  }
}

void LogFaults::damage(ReplicaProcess& victim) {
  if (!log_.may_harm(victim.machine())) return;
  announce(victim, "fault: damaged file");
  log_.harm(victim.machine());
  victim.expect_damage();
  const auto strike = [&victim] { victim.trace(victim.disk.damage()); };
  random_.chance(0.5) ? strike() : victim.kill(site_.a_while(), strike);
}

void LogFaults::wipe(ReplicaProcess& victim) {
  if (!log_.may_harm(victim.machine())) return;
  announce(victim, "fault: wiped folder");
  log_.wipe(victim.machine(), site_.a_while());
}

void LogFaults::fill_disk(ReplicaProcess& victim) {
  announce(victim, "fault: full disk");
  victim.disk.fill_up(random_.below(random_.pick({1U, 200U, 2000U})));
  site_.after(site_.a_while(), [&victim] { victim.disk.mend(); });
}

void LogFaults::fail_disk(ReplicaProcess& victim) {
  announce(victim, "fault: failing disk");
  victim.disk.fail(random_.pick({0.0, 0.1, 1.0}), random_.pick({0.3, 1.0}));
  site_.after(site_.a_while(), [&victim] { victim.disk.mend(); });
}

// It must do no harm, so it may strike any number of replicas.
void LogFaults::fail_reads_at_start(ReplicaProcess& victim) {
  announce(victim, "fault: failing reads at a start");
  victim.disk.fail_reads_at_start(random_.pick({0.2, 1.0}));
  victim.kill(site_.a_while() / 4);
  site_.after(site_.a_while(), [&victim] { victim.disk.mend(); });
}

// A running replica cannot tell this from damage, so it may drop what it holds.
void LogFaults::fail_reads(ReplicaProcess& victim) {
  if (!log_.may_harm(victim.machine()) || random_.chance(0.3)) return fail_reads_at_start(victim);
  announce(victim, "fault: failing reads");
  log_.harm(victim.machine());
  victim.expect_damage();
  victim.disk.fail_reads(random_.pick({0.05, 0.3, 0.5, 1.0}));
  if (random_.chance(0.3)) victim.kill(site_.a_while() / 4);
  site_.after(site_.a_while(), [&victim] { victim.disk.mend(); });
}

// With sync this must do no harm, even if a new process finds those writes in the cache. Without,
// they may have been acknowledged, and nothing shows their loss until the machine goes down.
void LogFaults::lose_writes(ReplicaProcess& victim) {
  const bool sync = site_.plan.settings.sync;
  if (!sync && !log_.may_harm(victim.machine())) return;
  announce(victim, "fault: syncs that lose writes");
  if (!sync) {
    log_.harm(victim.machine());
    victim.expect_damage();
    victim.disk.count_as_damaged();
  }
  // A process that dies at once can do nothing about it.
  victim.disk.lose_writes(random_.pick({0.3, 1.0}), [this, &victim] {
    if (random_.chance(0.5)) return;
    victim.disk.mend();
    kill(victim);
  });
  site_.after(site_.a_while(), [this, sync, &victim] {
    victim.disk.mend();
    if (active_ && random_.chance(0.3)) kill(victim);
    if (sync) site_.after(2 * site_.a_while(), [&victim] { victim.disk.drop_caches(); });
  });
}

void LogFaults::stall_disk(ReplicaProcess& victim) {
  announce(victim, "fault: stalled disk");
  victim.stall_disk(site_.a_while());
}

// It stays. The log's time follows the fastest clock, so a large skew would put off its timers.
void LogFaults::skew_clock(ReplicaProcess& victim) {
  announce(victim, "fault: skewed wall clock");
  site_.clock_skews[victim.machine()] = site_.a_while() * random_.pick({-1, 1});
}

void LogFaults::change_voters(ReplicaProcess& victim) {
  if (log_.changing_voters() && random_.chance(0.8)) return;
  const Voters voters = draw_voters(random_, log_.replicas.size());
  if (voters == log_.voters() || !log_.tolerates(voters)) return;
  log_.change_voters(voters);
  if (std::ranges::count(voters, victim.machine()) > 0) return;
  victim.on_epoch = [this, voters, &victim] {
    announce(victim, "fault: old and new voters split at the change");
    split_old_from_new(voters);
  };
}

// The other replicas die before they have written the change, and come back on a side of their own.
void LogFaults::split_old_from_new(const Voters& voters) {
  const auto is_new = [voters](Machine machine) { return std::ranges::count(voters, machine) > 0; };
  const auto separate = [this, is_new](bool cut) {
    for (Machine a = 1; a <= site_.plan.cluster.nodes; ++a) {
      for (Machine b = 1; b < a; ++b) {
        if (is_new(a) != is_new(b)) site_.cluster.network().separate(a, b, cut);
      }
    }
  };
  for (ReplicaProcess& replica : log_.replicas) {
    if (!is_new(replica.machine())) replica.kill(site_.token / 4);
  }
  site_.after(site_.token / 8, [separate] { separate(true); });
  site_.after(site_.token * 6, [separate] { separate(false); });
}

}  // namespace rondo::sim
