// How the protocol's cost grows with the ring. Every node floods two active multicast networks, and
// an item is one message delivered on one node. The simulator's own work is counted in.

#include <numeric>

#include <benchmark/benchmark.h>

#include "tests/sim/pace.hpp"

namespace rondo::bench {
namespace {

void simulated_delivery(benchmark::State& state) {
  const auto nodes = static_cast<std::size_t>(state.range(0));
  sim::Cluster cluster(
      {.nodes = nodes, .rrp = {.style = rrp::Style::active, .networks = 2}, .log_messages = false});
  std::vector<sim::Machine> all(nodes);
  std::iota(all.begin(), all.end(), 1);
  cluster.start_all();
  if (!cluster.run_until([&] { return cluster.formed(all); }, 10s)) {
    return state.SkipWithError("The ring did not form.");
  }
  for (const sim::Machine machine : all) {
    auto& texts = static_cast<sim::Texts&>(cluster.workload(machine));
    texts.flood = true;
    texts.remember = false;
  }
  const auto delivered = [&] {
    std::int64_t sum = 0;
    for (const sim::Machine machine : all) {
      sum += static_cast<std::int64_t>(cluster.status(machine).srp.counters.delivered);
    }
    return sum;
  };
  // Until every slot of every store has been used, so that no page fault is timed.
  const auto warm = static_cast<std::int64_t>(nodes * cluster.options().store_capacity);
  if (!cluster.run_until([&] { return delivered() > warm; }, 1s)) {
    return state.SkipWithError("The flood did not start.");
  }

  const std::int64_t before = delivered();
  while (state.KeepRunning()) cluster.run_for(1ms);
  state.SetItemsProcessed(delivered() - before);
}
BENCHMARK(simulated_delivery)->ArgName("nodes")->Arg(3)->Arg(8)->Arg(16)->Arg(32);

// Virtual time, so one run says all.
void simulated_cable(benchmark::State& state) {
  while (state.KeepRunning())
    state.counters["percent"] = sim::measure_cable_share(32, 25'000, state.range(0) * 1us);
}
BENCHMARK(simulated_cable)->ArgName("hop_us")->Arg(3)->Arg(10)->Iterations(1);

}  // namespace
}  // namespace rondo::bench
