#pragma once

#include "tests/sim/cluster.hpp"

namespace rondo::sim {

// Breaks a cluster at random: on a timer, and when a node enters a state that is over too soon for
// a timer to hit. Each run uses some of the kinds of fault, so that the rare ones get their turn.
class Faults {
 public:
  Faults(Cluster& cluster, Random& random);

  void begin();
  // Mends everything, and starts the machines that are down.
  void end();
  // A pause is not over yet, or has not had all its effects.
  bool lingering() const { return cluster_.now() < lingers_until_; }

 private:
  void schedule();
  void inject(Machine victim);
  void on_event(const Noted& noted);
  // Runs `undo` a while later, unless the faults have ended.
  void later(std::function<void()> undo);
  Duration a_while();
  Machine any_machine() { return random_.between(1, cluster_.options().nodes); }
  std::size_t any_network() { return random_.below(cluster_.options().rrp.networks); }

  void crash(Machine victim);
  void shut_down(Machine victim);
  void restart_later(Machine victim);
  void pause(Machine victim);
  void jump_clock(Machine victim);
  void reload(Machine victim);
  void slow_disk(Machine victim);
  void partition(Machine victim);
  void sever(Machine victim);
  void degrade(Machine victim);
  void squeeze(Machine victim);
  void starve(Machine victim);
  void break_network(Machine victim);
  void unplug(Machine victim);
  void disable(Machine victim);
  void spoil(std::size_t network, Machine from, Machine to, const std::string& what,
             const std::function<void(Link&)>& change);

  Cluster& cluster_;
  Random& random_;
  Duration token_;
  bool active_ = false;
  Instant lingers_until_ = long_ago;
  Duration mean_gap_;
  double step_fault_chance_;  // The chance of a fault at each entry to Commit or Recovery.
  std::vector<void (Faults::*)(Machine)> kinds_;
};

}  // namespace rondo::sim
