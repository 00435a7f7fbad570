// idle_clients [SESSIONS MEMBERSHIPS]: what idle clients cost a busy one. It times the busy one
// from send to delivery, alone on the daemon that RONDO_SOCKET names and beside a crowd in other
// groups. The two cases alternate, so that drift in the machine hits both alike.

#include <algorithm>
#include <cstdio>
#include <thread>

#include "bench/crowd.hpp"
#include "srp/time.hpp"

namespace {

using rondo::bench::check;
using Clock = std::chrono::steady_clock;
using Samples = std::vector<Clock::duration>;

constexpr int rounds = 3;
constexpr int trips_per_round = 20000;
// Longer than the daemon takes to find that a client is idle.
constexpr std::chrono::milliseconds settling{300};

void measure(rondo::Session& session, Samples& samples) {
  const std::string payload(64, 'x');
  std::this_thread::sleep_for(settling);
  for (int trip = 0; trip < trips_per_round; ++trip) {
    const auto start = Clock::now();
    check(session.send("busy", payload));
    for (bool back = false; !back;) {
      const rondo::Batch& batch = session.receive();
      check(batch.status);
      back = !batch.messages.empty();
    }
    samples.push_back(Clock::now() - start);
  }
}

void report(std::size_t idle, Samples& samples) {
  std::ranges::sort(samples);
  const auto percentile = [&](std::size_t percent) {
    return rondo::to_microseconds(samples[samples.size() * percent / 100]);
  };
  std::printf("%3zu idle clients: p50 %.2f us, p99 %.2f us\n", idle, percentile(50),
              percentile(99));
}

}  // namespace

int main(int argc, char** argv) try {
  const std::size_t idle_count = argc == 3 ? std::stoul(argv[1]) : 256;
  const std::size_t memberships = argc == 3 ? std::stoul(argv[2]) : 256;
  rondo::Session busy;
  check(busy.join("busy"));
  Samples alone;
  Samples crowded;
  for (int round = 0; round < rounds; ++round) {
    while (rondo::list_groups().size() > 1) std::this_thread::sleep_for(settling);
    measure(busy, alone);
    const auto idle = rondo::bench::gather_crowd(idle_count, memberships);
    measure(busy, crowded);
  }
  report(0, alone);
  report(idle_count, crowded);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
