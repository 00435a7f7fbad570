#include "engine/runtime/idle_strategy.hpp"

#include <gtest/gtest.h>

namespace rondo::engine {
namespace {

class IdleStrategyTest : public testing::Test {
 protected:
  IdleAction empty_turn_after(Duration pause, bool expecting = true) {
    return idle_strategy_.after_turn(now_ += pause, false, expecting);
  }
  void work_after(Duration pause) {
    EXPECT_EQ(idle_strategy_.after_turn(now_ += pause, true, true), IdleAction::none);
  }

  IdleStrategy idle_strategy_;
  Instant now_{1s};
};

TEST_F(IdleStrategyTest, SpinsThenYieldsThenSleeps) {
  EXPECT_EQ(empty_turn_after(1us), IdleAction::none);
  EXPECT_EQ(empty_turn_after(IdleStrategy::spin_time), IdleAction::yield);
  EXPECT_EQ(empty_turn_after(YieldStreak::longest), IdleAction::sleep);
}

TEST_F(IdleStrategyTest, DoesNotYieldForATokenThatIsHeld) {
  empty_turn_after(1us, false);
  EXPECT_EQ(empty_turn_after(IdleStrategy::spin_time, false), IdleAction::sleep);
}

TEST_F(IdleStrategyTest, DoesNotSpinOnACoreThatOthersWant) {
  empty_turn_after(1us);
  ASSERT_EQ(empty_turn_after(IdleStrategy::spin_time), IdleAction::yield);
  work_after(YieldStreak::shared_yield);
  EXPECT_EQ(empty_turn_after(1us), IdleAction::yield);
}

TEST_F(IdleStrategyTest, SleepsForAWhileOnceYieldsKeepCostingTimeSlices) {
  empty_turn_after(1us);
  for (int slice = 0; slice < 5; ++slice) {
    ASSERT_EQ(empty_turn_after(IdleStrategy::spin_time), IdleAction::yield);
    work_after(4ms);
    ASSERT_EQ(empty_turn_after(1us), IdleAction::sleep);
  }
  EXPECT_EQ(empty_turn_after(1us), IdleAction::sleep);
  work_after(IdleStrategy::yield_ban_max);
  EXPECT_EQ(empty_turn_after(1us), IdleAction::yield);
}

TEST_F(IdleStrategyTest, ReallySleepsNowAndThenHoweverSoonWorkComes) {
  const auto sleeps_in_a_tenth_of_a_second = [&](Duration yield_takes) {
    int sleeps = 0;
    for (const Instant end = now_ + 100ms; now_ < end; work_after(yield_takes)) {
      IdleAction action = empty_turn_after(1us);
      if (action == IdleAction::none) action = empty_turn_after(IdleStrategy::spin_time);
      if (action == IdleAction::sleep) ++sleeps;
    }
    return sleeps;
  };
  EXPECT_NEAR(sleeps_in_a_tenth_of_a_second(1us), 25, 1);
  EXPECT_NEAR(sleeps_in_a_tenth_of_a_second(10us), 25, 1);
}

TEST_F(IdleStrategyTest, OnASharedCoreSleepsOnceWorkIsSlowToCome) {
  empty_turn_after(1us);
  ASSERT_EQ(empty_turn_after(IdleStrategy::spin_time), IdleAction::yield);
  EXPECT_EQ(empty_turn_after(YieldStreak::shared_wait_max / 2), IdleAction::yield);
  EXPECT_EQ(empty_turn_after(YieldStreak::shared_wait_max / 2), IdleAction::sleep);
}

TEST_F(IdleStrategyTest, NapsLengthenWithTheQuietUpToALimit) {
  empty_turn_after(1us);
  EXPECT_EQ(idle_strategy_.poll_interval(now_), 20us);
  EXPECT_EQ(idle_strategy_.poll_interval(now_ + 800us), 100us);
  EXPECT_EQ(idle_strategy_.poll_interval(now_ + 1h), 500us);
}

}  // namespace
}  // namespace rondo::engine
