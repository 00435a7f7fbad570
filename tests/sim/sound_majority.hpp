#pragma once

#include "tests/sim/steady_client.hpp"

namespace rondo::sim {

// A cluster in which most nodes stay sound and send steadily. It checks, for as long as it runs,
// that those stay together and quorate, and that nobody is quarantined without a fault of its own.
// A broken promise is a std::runtime_error.
class SoundMajority : public Cluster {
 public:
  // `others` may be broken, and are not started yet.
  SoundMajority(Options options, const std::vector<Machine>& others);

  // Starts the sound machines and `too`, waits for one ring, and begins to watch.
  void form(const std::vector<Machine>& too);
  // From now on this machine may be quarantined.
  void blame(Machine machine) { blameless_ = blameless_ - srp::NodeSet{srp::NodeId(machine)}; }

  // On any sound node.
  Duration longest_pause();
  Duration time_paused();
  // No sound node has waited for a timeout, or throws.
  void check_no_timeouts() const;

  // Mends every fault, starts every machine, and demands one ring that has delivered everything.
  void recover();

 private:
  SteadyClient& client(Machine machine) { return static_cast<SteadyClient&>(workload(machine)); }
  void send_and_look(std::size_t turn);

  Duration token_;
  std::vector<Machine> sound_;
  srp::NodeSet blameless_;
  std::size_t watched_from_event_ = 0;
  bool sending_ = true;
};

}  // namespace rondo::sim
