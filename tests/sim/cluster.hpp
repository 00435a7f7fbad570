#pragma once

#include <map>
#include <memory>
#include <optional>

#include "engine/node/settings.hpp"
#include "engine/node/status.hpp"
#include "tests/checker/checker.hpp"
#include "tests/sim/network.hpp"
#include "tests/sim/workload.hpp"

namespace rondo::sim {

// What a machine is told when it starts.
struct Boot {
  srp::NodeId id = srp::NodeId::nobody;
  std::uint32_t cluster = 1;
  std::size_t datagram_max = 1472;
  std::string key;  // Seals if there is one.
  engine::NodeSettings node;
};

struct Options {
  std::size_t nodes = 3;
  std::uint64_t seed = 1;
  srp::Settings srp;
  rrp::Settings rrp;
  srp::Features features = srp::all_features;
  Link link;
  bool multicast = true;
  bool open = false;  // No node list.
  std::size_t store_capacity = srp::store_capacity;
  std::uint64_t first_seq = 0;
  Duration disk_delay = 1ms;
  bool wall_clocks = false;  // Ring sequences start from them, as on real hosts.
  Duration turn_time{};      // How long each turn of a node's loop keeps it busy.
  Duration flush_time{};     // The longest that it is busy after a flush to one network's device.
  bool trace = false;
  bool log_messages = true;  // Millions are too many for the checker.
  std::function<void(Machine, Boot&)> adjust;
  std::function<std::unique_ptr<Workload>(Machine)> workload;  // Texts by default.
};

struct Noted {
  Instant at;
  Machine machine;
  engine::Event event;
};

// The shipped node on each of several machines, joined by a Network, on virtual time. Everything
// follows from the seed.
class Cluster {
 public:
  explicit Cluster(Options options);
  ~Cluster();

  const Options& options() const { return options_; }
  Network& network() { return network_; }
  Instant now() const { return now_; }
  static drivers::Endpoint address(std::size_t network, Machine machine);

  void start(Machine machine);
  void start_all();
  void crash(Machine machine);
  void shut_down(Machine machine);
  void pause(Machine machine, Duration duration);
  // From now until it next starts, nothing that the machine sends leaves it.
  void mute(Machine machine);
  void jump_clock(Machine machine, Duration forward);
  // Before a start: how fast its clock runs, and what is on its disk.
  void set_clock_rate(Machine machine, double rate);
  void set_stored_ceiling(Machine machine, std::uint64_t ceiling);
  // Writes take this long from now on. On a full disk they fail, and no node can start.
  void set_disk(Machine machine, Duration delay, bool full = false);
  void set_link(Machine machine, std::size_t network, bool up);
  void set_enabled(Machine machine, std::size_t network, bool enabled);
  void reconfigure(Machine machine, const engine::NodeSettings& settings);
  Boot boot(Machine machine) const;

  bool running(Machine machine) const;
  std::vector<Machine> running() const;
  // The machine is polled next, since the caller may have given it work.
  Workload& workload(Machine machine);
  const engine::NodeStatus& status(Machine machine);
  srp::Status ring_status(Machine machine) const;
  bool drained(Machine machine) const;

  void at(Instant when, std::function<void()> action);
  void run_for(Duration duration);
  // Asks `done` every `step`. False if the time ran out.
  bool run_until(const std::function<bool()>& done, Duration limit, Duration step = 100us);

  // These, and no others, are Operational in one ring.
  bool formed(const std::vector<Machine>& machines);

  // Called from inside a node, so whatever it does to one must go through at() or mute().
  std::function<void(const Noted&)> on_event;
  const std::vector<Noted>& events() const { return events_; }

  // The longest time between two deliveries on a machine since the last call.
  Duration take_longest_pause(Machine machine);

  const checker::Logs& logs() const { return logs_; }
  std::optional<checker::Violation> check_safety() const;
  std::optional<checker::Violation> check_liveness() const;

  void trace(Machine machine, const std::string& text) const;

 private:
  class Process;
  struct MachineState;

  bool step(Instant until);
  void arrive(const Packet& packet);
  void wake(Machine machine);
  Process& process(Machine machine) const;
  void touch(Machine machine);
  void write_ceiling(Machine machine, const checker::Log& run, srp::RingSeq ceiling);
  std::uint64_t wall_clock(Machine machine) const;

  Options options_;
  Random random_;
  Network network_;
  Instant now_{};
  std::vector<MachineState> machines_;  // By machine, as is the next.
  std::vector<Instant> wake_at_;
  std::multimap<Instant, std::function<void()>> actions_;

  std::uint32_t serial_ = 0;
  checker::Logs logs_;
  std::vector<Noted> events_;
  engine::NodeStatus status_;
};

}  // namespace rondo::sim
