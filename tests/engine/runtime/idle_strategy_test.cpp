#include "engine/runtime/idle_strategy.hpp"

#include <gtest/gtest.h>

namespace rondo::engine {
namespace {

class IdlerTest : public testing::Test {
 protected:
  Rest empty_turn_after(Duration pause, bool expecting = true) {
    return idler_.after_turn(now_ += pause, false, expecting);
  }
  void work_after(Duration pause) {
    EXPECT_EQ(idler_.after_turn(now_ += pause, true, true), Rest::none);
  }

  Idler idler_;
  Instant now_{1s};
};

TEST_F(IdlerTest, SpinsThenYieldsThenSleeps) {
  EXPECT_EQ(empty_turn_after(1us), Rest::none);
  EXPECT_EQ(empty_turn_after(Idler::spin_time), Rest::yield);
  EXPECT_EQ(empty_turn_after(Idler::yield_time), Rest::sleep);
}

TEST_F(IdlerTest, DoesNotYieldForATokenThatIsHeld) {
  empty_turn_after(1us, false);
  EXPECT_EQ(empty_turn_after(Idler::spin_time, false), Rest::sleep);
}

TEST_F(IdlerTest, DoesNotSpinOnACoreThatOthersWant) {
  empty_turn_after(1us);
  ASSERT_EQ(empty_turn_after(Idler::spin_time), Rest::yield);
  work_after(Idler::shared_yield);
  EXPECT_EQ(empty_turn_after(1us), Rest::yield);
}

TEST_F(IdlerTest, SleepsForAWhileOnceYieldsKeepCostingTimeSlices) {
  empty_turn_after(1us);
  for (int slice = 0; slice < 5; ++slice) {
    ASSERT_EQ(empty_turn_after(Idler::spin_time), Rest::yield);
    work_after(4ms);
  }
  EXPECT_EQ(empty_turn_after(1us), Rest::sleep);
  work_after(Idler::yield_ban_max);
  EXPECT_EQ(empty_turn_after(1us), Rest::yield);
}

TEST_F(IdlerTest, NapsLengthenWithTheQuietUpToALimit) {
  empty_turn_after(1us);
  EXPECT_EQ(idler_.nap(now_), 20us);
  EXPECT_EQ(idler_.nap(now_ + 800us), 100us);
  EXPECT_EQ(idler_.nap(now_ + 1h), 500us);
}

}  // namespace
}  // namespace rondo::engine
