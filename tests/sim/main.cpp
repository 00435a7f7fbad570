// rondo-sim: sweeps seeds, tries every placement of a few faults, replays one run, or checks the
// logs of real processes.
#include <csignal>
#include <fstream>
#include <mutex>

#include <fmt/format.h>
#include <malloc.h>
#include <tbb/parallel_for.h>
#include <unistd.h>

#include "engine/node/status.hpp"
#include "tests/checker/checker.hpp"
#include "tests/sim/explorer.hpp"
#include "tests/sim/replica/log_scenario.hpp"
#include "tests/sim/scenario.hpp"

namespace rondo::sim {
namespace {

// A search stops after this many failures.
std::uint64_t failure_limit() {
  const char* given = std::getenv("RONDO_SIM_FAILURES");
  return given != nullptr ? std::stoull(given) : 10;
}

// The ring and the log each have seeds of their own.
struct Subject {
  const char* prefix;  // Of its commands.
  Run (*run_seed)(std::uint64_t seed, bool trace, std::string_view only);
};
constexpr std::array<Subject, 2> subjects{{{"", run_seed}, {"log-", run_log_seed}}};

thread_local std::array<char, 512> replay_hint{};

// A broken invariant aborts, and must still say which seed it was.
void print_hint(int /*signal*/) {
  const std::string_view hint{replay_hint.data()};
  [[maybe_unused]] const auto written = write(STDERR_FILENO, hint.data(), hint.size());
}

void report(const Coverage& coverage) {
  for (const auto& [name, count] : coverage.scenarios)
    fmt::print("{:>12}  runs of {}\n", count, name);
  for (const auto& [name, count] : coverage.counts) fmt::print("{:>12}  {}\n", count, name);
  if (coverage.deliveries == 0) return;
  for (std::size_t from = 0; from < coverage.transitions.size(); ++from) {
    for (std::size_t to = 0; to < coverage.transitions.size(); ++to) {
      if (coverage.transitions[from][to] == 0) continue;
      fmt::print("{:>12}  {} -> {}\n", coverage.transitions[from][to],
                 engine::name(static_cast<srp::State>(from)),
                 engine::name(static_cast<srp::State>(to)));
    }
  }
  const std::array causes{"",
                          "token lost",
                          "join received",
                          "node found",
                          "node silent",
                          "node left",
                          "node restarted",
                          "node accused",
                          "node unreachable",
                          "consensus timeout",
                          "failed to receive",
                          "failed to send",
                          "node unreliable"};
  for (std::size_t cause = 1; cause < causes.size(); ++cause) {
    fmt::print("{:>12}  gather on {}\n", coverage.causes.at(cause), causes[cause]);
  }
  fmt::print("{:>12}  networks marked faulty\n{:>12}  deliveries, {} of them transitional\n",
             coverage.network_faults, coverage.deliveries, coverage.transitional_deliveries);
}

int sweep(const std::string& program, const Subject& subject, std::uint64_t first,
          std::uint64_t count, std::string_view only) {
  std::signal(SIGABRT, print_hint);
  const std::uint64_t limit = failure_limit();
  std::mutex mutex;
  Coverage coverage;
  std::uint64_t passed = 0;
  std::atomic<std::uint64_t> failed = 0;
  const auto run_one = [&](std::uint64_t seed) {
    if (failed >= limit) return;
    *fmt::format_to_n(replay_hint.data(), replay_hint.size() - 1, "  replay: {} {}replay {}\n",
                      program, subject.prefix, seed)
         .out = 0;
    const Run outcome = subject.run_seed(seed, false, only);
    if (outcome.coverage.scenarios.empty()) return;

    const std::lock_guard lock{mutex};
    coverage += outcome.coverage;
    if (outcome.failure.empty()) {
      ++passed;
    } else {
      ++failed;
      fmt::print("seed {}: {}\n{}", seed, outcome.failure, replay_hint.data());
    }
    if ((passed + failed) % (count / 20 + 1) == 0) {
      fmt::print("{} of {} seeds\n", passed + failed, count);
    }
    std::fflush(stdout);
  };
  // Seeds are handed out singly, so that no core is left with a batch at the end.
  tbb::parallel_for(first, first + count, run_one, tbb::simple_partitioner{});
  report(coverage);
  fmt::print("Of {} seeds from {}: {} good, {} bad\n", count, first, passed, failed.load());
  return passed > 0 && failed == 0 ? 0 : 1;
}

int replay(const Subject& subject, std::uint64_t seed) {
  const Run outcome = subject.run_seed(seed, true, {});
  fmt::print("seed {}: {}\n", seed, outcome.failure.empty() ? "good" : outcome.failure);
  return outcome.failure.empty() ? 0 : 1;
}

// Tries `faults`, and then each way of adding up to `more` after the last of them.
class Search {
 public:
  explicit Search(std::string program) : program_(std::move(program)) {}

  void visit(RingChange change, const std::vector<PlacedFault>& faults, std::size_t more) {
    if (failed_ >= limit_) return;
    std::string hint = fmt::format("  replay: {} place {}", program_, static_cast<int>(change));
    for (const auto& [packet, crash] : faults)
      hint += fmt::format(" {}{}", crash ? "crash" : "lose", packet);
    *fmt::format_to_n(replay_hint.data(), replay_hint.size() - 1, "{}\n", hint).out = 0;
    const Explored explored = explore_one(change, faults, false);
    ++tried_;
    if (!explored.failure.empty()) {
      ++failed_;
      fmt::print("placement: {}\n{}\n", explored.failure, hint);
      return;
    }
    const std::size_t first = faults.empty() ? 0 : faults.back().packet + 1;
    if (more == 0 || first >= explored.packets) return;
    tbb::parallel_for(2 * first, 2 * explored.packets, [&](std::size_t choice) {
      std::vector<PlacedFault> longer = faults;
      longer.push_back({choice / 2, choice % 2 == 1});
      visit(change, longer, more - 1);
    });
  }

  int report(std::size_t depth) const {
    fmt::print("Of {} placements of up to {} faults: {} bad\n", tried_.load(), depth,
               failed_.load());
    return failed_ == 0 ? 0 : 1;
  }

 private:
  std::string program_;
  std::uint64_t limit_ = failure_limit();
  std::atomic<std::uint64_t> tried_ = 0;
  std::atomic<std::uint64_t> failed_ = 0;
};

int explore(const std::string& program, std::size_t depth) {
  std::signal(SIGABRT, print_hint);
  Search search{program};
  for (const RingChange change :
       {RingChange::join, RingChange::leave, RingChange::token_loss, RingChange::leave_a_gap}) {
    search.visit(change, {}, depth);
  }
  return search.report(depth);
}

int place(const std::string& change, std::span<const std::string> words) {
  std::vector<PlacedFault> faults;
  for (const std::string& word : words) {
    const bool crash = word.starts_with("crash");
    faults.push_back({std::stoull(word.substr(crash ? 5 : 4)), crash});
  }
  const Explored explored = explore_one(static_cast<RingChange>(std::stoi(change)), faults, true);
  fmt::print("{} packets: {}\n", explored.packets,
             explored.failure.empty() ? "good" : explored.failure);
  return explored.failure.empty() ? 0 : 1;
}

int check(const std::string& path) {
  std::ifstream file{path};
  checker::Logs logs;
  checker::read_logs(file, logs);
  if (logs.empty()) throw std::runtime_error("no logs in " + path);
  auto violation = checker::check_safety(logs);
  if (!violation) violation = checker::check_liveness(logs);
  if (violation) fmt::print("property {}: {}\n", violation->property, violation->detail);
  return violation ? 1 : 0;
}

int run(const std::vector<std::string>& args) {
  for (const Subject& subject : subjects) {
    const std::string prefix = subject.prefix;
    if ((args.size() == 4 || args.size() == 5) && args[1] == prefix + "sweep") {
      return sweep(args[0], subject, std::stoull(args[2]), std::stoull(args[3]),
                   args.size() == 5 ? args[4] : "");
    }
    if (args.size() == 3 && args[1] == prefix + "replay")
      return replay(subject, std::stoull(args[2]));
  }
  if (args.size() == 3 && args[1] == "explore") return explore(args[0], std::stoull(args[2]));
  if (args.size() >= 3 && args[1] == "place") return place(args[2], std::span{args}.subspan(3));
  if (args.size() == 3 && args[1] == "check") return check(args[2]);
  throw std::runtime_error(
      "usage: rondo-sim [log-]sweep FIRST COUNT [SCENARIO] | [log-]replay SEED | explore FAULTS | "
      "place CHANGE "
      "FAULT... | "
      "check LOGS");
}

}  // namespace
}  // namespace rondo::sim

int main(int argc, char** argv) {
  // Nodes come and go by the thousand; handing their memory back each time would dominate a sweep.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 512 << 20);
  try {
    return rondo::sim::run({argv, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  }
}
