#include <fmt/format.h>
#include <unistd.h>

#include "apps/cli/arguments.hpp"
#include "bench/memif/end.hpp"

int main(int argc, char** argv) {
  using namespace rondo;
  bench::End end;
  bench::EngineRun run;
  bool bare = false;
  bool unordered = false;
  std::optional<std::uint64_t> node;
  std::optional<std::uint64_t> cpu;
  std::optional<std::uint64_t> milliseconds;
  std::optional<std::uint64_t> size;
  std::optional<std::uint64_t> mtu;

  const auto declare = [&](cli::Arguments& arguments) {
    arguments.text("FOLDER", end.folder, "Shared with the other end", cli::Need::required);
    arguments.number("--node", node, 1, 2, "Which end this is; 1 measures");
    arguments.number("--cpu", cpu, 0, 4095, "The core to run on");
    arguments.number("--time", milliseconds, 1, 600'000, "Milliseconds");
    arguments.flag("--round-trips", end.round_trips, "In place of a flood");
    arguments.flag("--bare", bare, "The driver alone");
    arguments.flag("--unordered", unordered, "The client queues and the driver, with no protocol");
    arguments.number("--size", size, 16, 65536, "Of a message");
    arguments.number("--mtu", mtu, 1000, 9000, "Of both networks");
    arguments.flag("--sealed", run.sealed, "Encrypt");
    arguments.flag("--safe", run.safe, "In place of agreed delivery");
  };
  const auto measure = [&] {
    end.node = static_cast<std::uint32_t>(node.value_or(1));
    end.cpu = static_cast<unsigned>(cpu.value_or(0));
    end.length = std::chrono::milliseconds(milliseconds.value_or(1000));
    run.size = size.value_or(64);
    run.mtu = static_cast<std::uint32_t>(mtu.value_or(1500));
    ::alarm(static_cast<unsigned>(end.length / 1s) + 60);  // It would spin for ever if left alone.
    const auto run_rondo = unordered ? bench::run_unordered : bench::run_engine;
    fmt::print("{}\n", bare ? bench::run_bare(end) : run_rondo(end, run));
    return 0;
  };
  return cli::run({"memif_bench", "Measure one end of a memif.", declare, measure}, argc, argv);
}
