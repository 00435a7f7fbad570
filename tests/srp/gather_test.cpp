// How one node settles a difference over who has failed.

#include "srp/gather.hpp"

#include <gtest/gtest.h>

namespace rondo::srp {
namespace {

class GatherOfFive : public testing::Test {
 protected:
  static constexpr NodeId self{1}, second{2}, third{3}, fourth{4}, disputed{5};

  GatherOfFive() { gather.on_install(all); }

  // One search, as far as half of `consensus`. The voters announce `failed`.
  NodeSet hear(const NodeSet& voters, const NodeSet& failed) {
    gather.restart(settings.token, now);
    for (const NodeId voter : voters) gather.compare(voter, {{}, all, failed});
    EXPECT_EQ(gather.follow_majority(now + settings.consensus / 4), NodeSet{});
    now += settings.consensus / 2;
    return gather.follow_majority(now);
  }

  const NodeSet all{self, second, third, fourth, disputed};
  const Settings settings = consistent({});
  Instant now{1h};
  Gather gather{self, Incarnation{1}, settings};
};

TEST_F(GatherOfFive, ANodeThatMostHaveFailedIsFailed) {
  EXPECT_EQ(hear({second, third, fourth}, {disputed}), NodeSet{disputed});
  EXPECT_EQ(gather.fail_set(), NodeSet{disputed});
}

TEST_F(GatherOfFive, HalfOfTheVotesFailNobody) {
  EXPECT_EQ(hear({second, third}, {disputed}), NodeSet{});
}

TEST_F(GatherOfFive, AFailureThatTheOthersDoNotShareIsTakenBackOnce) {
  gather.fail({disputed});
  EXPECT_EQ(hear({second, third, fourth}, {}), NodeSet{disputed});
  EXPECT_EQ(gather.proposal(), all);
  gather.fail({disputed});
  EXPECT_EQ(hear({second, third, fourth}, {}), NodeSet{});
}

TEST_F(GatherOfFive, ANodeThatHearsFewKeepsItsOwnView) {
  gather.fail({disputed});
  EXPECT_EQ(hear({second}, {}), NodeSet{});
}

TEST_F(GatherOfFive, NodesThatHaveGivenUpOnThisOneHaveNoVote) {
  EXPECT_EQ(hear({second, third, fourth}, {self, disputed}), NodeSet{});
}

}  // namespace
}  // namespace rondo::srp
