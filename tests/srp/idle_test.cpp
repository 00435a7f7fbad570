// How long the token goes on circling after a message, which is what an idle node's CPU goes on.

#include "tests/sim/story.hpp"

namespace rondo::sim {
namespace {

constexpr Duration hop_time = 10us;

// The share of the time in which the token moves, when A asks at this interval and B answers.
double circling_share(Story& story, Duration interval) {
  constexpr int rounds = 50;
  const auto converse = [&] {
    for (int round = 0; round < rounds; ++round) {
      story.send(A, "question");
      story.run_for(10 * hop_time);
      story.send(B, "answer");
      story.run_for(interval - 10 * hop_time);
    }
  };
  converse();
  const std::uint64_t before = story.total(&srp::Counters::tokens);
  converse();
  const auto hops = static_cast<long>(story.total(&srp::Counters::tokens) - before);
  return to_seconds(hops * hop_time) / to_seconds(rounds * interval);
}

TEST(Idle, TheTokenRestsBetweenRareMessagesAndCirclesBetweenFrequentOnes) {
  Story story{{.link = {.delay = hop_time}}};
  story.form();
  EXPECT_LT(circling_share(story, 10ms), 0.06);
  EXPECT_GT(circling_share(story, 2ms), 0.99);
  EXPECT_LT(circling_share(story, 10ms), 0.06);
}

}  // namespace
}  // namespace rondo::sim
