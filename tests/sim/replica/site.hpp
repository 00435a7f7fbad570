#pragma once

#include "engine/replica/rules/settings.hpp"
#include "tests/checker/history.hpp"
#include "tests/engine/groups/memory_client.hpp"
#include "tests/sim/scenario.hpp"

namespace rondo::sim {

class Process;
class Site;

// A process's connection to a daemon. Either may outlive the other.
struct Connection {
  Connection(engine::Groups& groups, Member member, Process& user)
      : client(groups, member), process(&user) {}

  test::MemoryClient client;
  Process* process;  // Null once it has ended.
  bool lost = false;
};

// The shipped groups, as a daemon serves them to the processes of its machine.
class Daemon final : public Workload {
 public:
  Daemon(Site& site, Machine machine, std::size_t nodes);
  ~Daemon() override;

  std::shared_ptr<Connection> connect(Process& process, std::uint32_t pid);

  std::size_t backlog(std::size_t room) override { return groups_.backlog(room); }
  srp::Filled fill(MutableBytes room, srp::Admit admit) override;
  void deliver(const srp::Delivery& delivery) override;
  void release_payloads() override { groups_.release_payloads(); }
  void install(const srp::Configuration& configuration) override;

 private:
  void wake_readers();

  Site& site_;
  Machine machine_;
  engine::Groups groups_;
  std::vector<std::shared_ptr<Connection>> connections_;
  std::uint32_t last_connection_ = 0;
};

// What a run has drawn for its log.
struct LogPlan {
  Options cluster;
  std::size_t replicas = 3;  // On the first machines.
  replica::Settings settings;
  checker::History::Terms terms;
  std::size_t ballast = 0;  // Bytes that a state machine adds to its snapshot.
  std::size_t padding = 0;  // The most that is added to a command.
  double timer_share = 0;
  Duration latency{};  // The longest that a process takes to wake.
  Duration sync_time{};
};

// The machines of a run, and all that their processes share.
class Site {
 public:
  Site(Run& run, LogPlan drawn);
  ~Site();

  Instant now() const { return cluster.now(); }
  Timestamp wall_clock(Machine machine) const;
  // Null while it is down. The caller may give it work.
  Daemon* daemon(Machine machine);

  // A process that waits for its disk calls this too, and the rest of the site runs on inside its
  // call. Such a wait is cut short where the run around it ends.
  void run_for(Duration duration);
  void after(Duration delay, std::function<void()> action);
  Duration a_while() { return random.up_to(token * random.pick({1, 8, 16, 32}) / 8); }

  // For the report of a sweep.
  void count(const char* what, std::uint64_t times = 1) { counts_[what] += times; }
  bool tracing() const { return plan.cluster.trace; }
  void check_history() const;

  Random& random;
  const LogPlan plan;
  const Duration token;
  checker::History history;
  std::vector<Duration> clock_skews;  // By machine.
  std::uint32_t last_pid = 0;
  std::map<std::uint64_t, Process*> listeners;  // For direct replies, by client.
  Cluster cluster;

 private:
  Coverage& coverage_;
  std::map<std::string_view, std::uint64_t> counts_;
  Instant horizon_ = never;
};

}  // namespace rondo::sim
