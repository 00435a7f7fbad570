// Whether anything else runs on these two cores, which a virtual machine cannot ask its host.
//
// A core adds three independent sums in the time of one, unless another hardware thread takes some
// of its adders. Both cores add at once, in case they are each other's hardware threads.

#include <array>
#include <chrono>
#include <thread>

#include <benchmark/benchmark.h>

#include "bench/micro/allowed_cpus.hpp"
#include "engine/placement/placement.hpp"

namespace rondo::bench {
namespace {

template <std::size_t count>
std::chrono::duration<double> time_sums() {
  std::array<std::uint64_t, count> sums{};
  std::uint64_t step = 1;
  asm volatile("" : "+r"(step));  // Some processors add a constant in no time.
  const auto began = std::chrono::steady_clock::now();
  for (int round = 0; round < 10'000; ++round) {
#pragma GCC unroll 16
    for (int i = 0; i < 16; ++i) {
      for (std::uint64_t& sum : sums) {
        sum += step;
        asm volatile("" : "+r"(sum));
      }
    }
  }
  return std::chrono::steady_clock::now() - began;
}

double slowdown_on(unsigned cpu) {
  engine::pin_thread({cpu});
  std::chrono::duration<double> one{};
  std::chrono::duration<double> three{};
  for (int turn = 0; turn < 100; ++turn) {
    one += time_sums<1>();
    three += time_sums<3>();
  }
  return three / one;
}

void core_sharing(benchmark::State& state) {
  const std::vector<unsigned> cpus = allowed_cpus();
  if (cpus.size() < 2) return state.SkipWithError("This needs two cores.");
  std::array<double, 2> slowdowns{};
  while (state.KeepRunning()) {
    const std::jthread first{[&] { slowdowns[0] = slowdown_on(cpus[0]); }};
    const std::jthread second{[&] { slowdowns[1] = slowdown_on(cpus[1]); }};
  }
  state.counters["slowdown"] = std::max(slowdowns[0], slowdowns[1]);
}
BENCHMARK(core_sharing)->Iterations(1);

}  // namespace
}  // namespace rondo::bench
