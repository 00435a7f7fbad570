#include "engine/node/replay_window.hpp"

#include <set>

#include <gtest/gtest.h>

#include "tests/sim/random.hpp"

namespace rondo {
namespace {

TEST(ReplayWindow, LetsEachCounterThroughOnceInAnyNearOrder) {
  using Verdict = engine::ReplayWindow::Verdict;
  engine::ReplayWindow window;
  window.start_at(1000);
  EXPECT_EQ(window.check(999), Verdict::before_admission);
  std::set<std::uint64_t> seen;
  sim::Random random{1};
  for (std::uint64_t base = 1000; base < 100'000; base += random.pick({1U, 3U, 70U, 5000U})) {
    const std::uint64_t counter = base + random.below(2000);
    EXPECT_EQ(window.check(counter),
              seen.insert(counter).second ? Verdict::fresh : Verdict::replayed);
  }
  EXPECT_EQ(window.check(1001), Verdict::replayed);
}

}  // namespace
}  // namespace rondo
