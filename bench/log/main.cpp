// Measures the replicated log, as one of its replicas or as a client. Beside the daemon of node 1,
// it needs nothing else:
//
//   echo flood 64 5000 | perf record log_bench --dir /dev/shm/log --voters 1

#include <cstdio>
#include <numeric>

#include <rondo/replica.hpp>
#include <sys/prctl.h>

#include "apps/cli/arguments.hpp"
#include "bench/log/load.hpp"

namespace rondo::bench {
namespace {

constexpr const char* summary = R"(Measure the replicated log, as a replica or as a client.

It takes these steps from standard input, one to a line, and answers each load and report with a
line of JSON. A replica also reports when it is first ready. It ends when the input does.

  flood SIZE MILLISECONDS        Submit commands of 8 to 65536 bytes as fast as they are taken
  steady SIZE MILLISECONDS       Submit one each millisecond
  round-trips SIZE MILLISECONDS  Submit one at a time, and have it echoed
  submit SIZE COUNT              Flood with that many
  keep SIZE COUNT                The same, and they stay in the state
  stop                           End the load before this line early
  report                         Catch up with the log, and print this replica's totals
)";

class MeasuredClient {
 public:
  explicit MeasuredClient(const LogAddress& address) : client_(address) {}

  Status submit(std::string_view command) { return client_.submit(command); }
  std::span<const Outcome> poll(Timeout timeout) { return client_.poll(timeout); }

  std::uint64_t next_number() {
    return std::stoull(client_.query("", Consistency::linearizable, wait_step));
  }
  static std::string report() { throw std::runtime_error("Only a replica can report."); }

 private:
  LogClient client_;
};

class MeasuredReplica {
 public:
  explicit MeasuredReplica(const ReplicaOptions& options) : replica_(options, machine_) {}

  Status submit(std::string_view command) { return replica_.submit(command); }

  std::span<const Outcome> poll(Timeout timeout) {
    const std::uint64_t before = machine_.totals().commands;
    const std::span<const Outcome> outcomes = replica_.poll(timeout);
    if (machine_.totals().commands != before) last_applied_ = Clock::now();
    return outcomes;
  }

  std::uint64_t next_number() {
    catch_up();
    return machine_.totals().commands;
  }

  // `age` is in seconds since just before the replica was made.
  std::string report() {
    catch_up();
    const ReplicaStatus status = replica_.status();
    const CheckedMachine::Totals& totals = machine_.totals();
    return fmt::format(
        R"({{"age": {:.6f}, "commands": {}, "digest": "{:016x}", "kept_bytes": {}, )"
        R"("applied_here": {}, "last_applied": {:.6f}, "since_snapshot": {}, "snapshots": {}}})",
        to_seconds(Clock::now() - born_), totals.commands, totals.digest, totals.kept_bytes,
        machine_.applied(), to_seconds(last_applied_.time_since_epoch()),
        status.applied - status.snapshot, status.snapshots);
  }

 private:
  bool ready() const {
    const ReplicaStatus status = replica_.status();
    return status.state == ReplicaState::ready && !status.recovering;
  }

  // The barrier proves what the status claims.
  void catch_up() {
    while (!ready()) poll(1ms);
    if (replica_.barrier() != Status::ok) throw std::runtime_error("A barrier was refused.");
    while (replica_.pending() > 0) poll(Script::interval);
  }

  Instant born_ = Clock::now();
  Instant last_applied_ = born_;
  CheckedMachine machine_;
  Replica replica_;
};

void answer(const std::string& line) {
  fmt::print("{}\n", line);
  std::fflush(stdout);
}

template <class Log>
void follow_script(Log& log) {
  for (Script script; !script.ended();) {
    const std::optional<std::string> step = script.next(Clock::now());
    if (!step) {
      log.poll(Script::interval);
    } else if (*step == "report") {
      answer(log.report());
    } else if (!step->empty() && *step != "stop") {
      const Load load = Load::parse(*step);
      LoadRun run(log, load, log.next_number());
      fmt::print(stderr, "Measuring: {}\n", *step);
      answer(run.run(script));
    }
  }
}

class LogBench {
 public:
  void declare(cli::Arguments& arguments) {
    arguments.text("--dir", options_.folder, "Be a replica, with this folder (default: a client)");
    arguments.number("--voters", voters_, 1, max_voters, "Nodes 1 to this vote (default: 3)");
    arguments.flag("--sync", options_.sync, "Count an entry as written only after fdatasync");
    arguments.number("--snapshot-bytes", snapshot_bytes_, 1, UINT64_MAX,
                     "The log's growth between snapshots (default: the library's)");
    arguments.socket(options_.address.socket);
  }

  int run() {
    ::prctl(PR_SET_TIMERSLACK, 1);  // As `rondo bench` does.
    if (options_.folder.empty()) {
      MeasuredClient client(options_.address);
      follow_script(client);
      return 0;
    }
    options_.voters.resize(voters_.value_or(3));
    std::iota(options_.voters.begin(), options_.voters.end(), 1);
    options_.snapshot_bytes = snapshot_bytes_.value_or(options_.snapshot_bytes);
    MeasuredReplica replica(options_);
    answer(replica.report());
    follow_script(replica);
    return 0;
  }

 private:
  ReplicaOptions options_{.address = {.name = "bench"}};
  std::optional<std::uint64_t> voters_;
  std::optional<std::uint64_t> snapshot_bytes_;
};

}  // namespace
}  // namespace rondo::bench

int main(int argc, char** argv) try {
  rondo::bench::LogBench bench;
  const auto declare = [&](rondo::cli::Arguments& arguments) { bench.declare(arguments); };
  const auto run = [&] { return bench.run(); };
  return rondo::cli::run({"log_bench", rondo::bench::summary, declare, run}, argc, argv);
} catch (const std::exception& error) {
  std::fprintf(stderr, "log_bench: %s\n", error.what());
  return 1;
}
