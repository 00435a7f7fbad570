// What passes between the token core and the control plane. These also run under TSan.

#include "engine/runtime/command_queue.hpp"

#include <algorithm>
#include <thread>

#include <gtest/gtest.h>

#include "srp/time.hpp"

namespace rondo::engine {
namespace {

using Numbers = std::vector<int>;

TEST(CommandQueue, RunOnceEachAndInTheOrderOfTheirPoster) {
  constexpr int each = 2000;
  CommandQueue<std::array<Numbers, 2>&> commands;
  const auto poster = [&](int who) {
    for (int number = 0; number < each; ++number) {
      while (!commands.post([=](auto& seen) { seen[who].push_back(number); })) {
        std::this_thread::sleep_for(50us);
      }
    }
  };
  const std::jthread first{poster, 0};
  const std::jthread second{poster, 1};

  std::array<Numbers, 2> seen;
  while (seen[0].size() + seen[1].size() < std::size_t{2} * each) {
    if (!commands.run(seen)) std::this_thread::sleep_for(50us);
  }
  Numbers expected(each);
  std::ranges::generate(expected, [next = 0]() mutable { return next++; });
  EXPECT_EQ(seen[0], expected);
  EXPECT_EQ(seen[1], expected);
}

TEST(CommandQueue, AreRefusedPastCapacityAndNeverFreedByTheCore) {
  CommandQueue<> commands;
  const auto captured = std::make_shared<int>();
  const auto ticket = commands.post([captured] {});
  for (std::size_t more = 1; more < CommandQueue<>::capacity; ++more)
    ASSERT_TRUE(commands.post([] {}));
  EXPECT_FALSE(commands.post([] {}));
  EXPECT_FALSE(commands.done(*ticket));

  std::jthread{[&] { commands.run(); }}.join();
  EXPECT_TRUE(commands.done(*ticket));
  EXPECT_EQ(captured.use_count(), 2);
  EXPECT_TRUE(commands.post([] {}));
  EXPECT_EQ(captured.use_count(), 1);
}

}  // namespace
}  // namespace rondo::engine
