#include "tests/engine/groups/pure_cluster.hpp"

namespace rondo::test {
namespace {

using engine::CommandResult;
using engine::DeviceCall;
using CommandKind = engine::NodeCommand::Kind;

TEST(Quorum, NoTwoSidesOfAnySplitHaveIt) {
  for (std::uint32_t count = 1; count <= 7; ++count) {
    // Node 1 has one vote, or three.
    for (const std::uint32_t extra : {0, 2}) {
      PureCluster cluster(count, {.expected_votes = count + extra});
      cluster[1].set_quorum({.votes = 1 + extra, .expected_votes = count + extra});
      for (std::uint32_t mask = 1; mask + 1 < 1U << count; ++mask) {
        std::vector<std::set<std::uint32_t>> sides(2);
        for (std::uint32_t id = 1; id <= count; ++id) sides[mask >> (id - 1) & 1].insert(id);
        cluster.heal();
        cluster.split(sides);
        for (const auto& side : sides) {
          const std::size_t votes = side.size() + (side.contains(1) ? extra : 0);
          for (const std::uint32_t id : side) {
            ASSERT_EQ(cluster[id].quorate(), 2 * votes > count + extra) << count << " " << mask;
          }
        }
      }
    }
  }
}

TEST(Quorum, IsLostWithTheTransitionalView) {
  PureCluster cluster(3, {.expected_votes = 3});
  MemoryClient& member = cluster.member(3);
  cluster.form({3});
  EXPECT_FALSE(cluster[3].quorate());
  cluster.split({{1, 2}});
  cluster.heal();
  EXPECT_THAT(heard(member), ElementsAre("transitional 3, no quorum", "view 3, no quorum",
                                         "transitional 3, no quorum", "view 3"));
}

constexpr engine::QuorumSettings two_node{1, 2, true, true};

TEST(Quorum, OneOfTwoNodesKeepsItButCannotStartWithIt) {
  PureCluster cluster(2, two_node);
  cluster.split({{1}, {2}});
  EXPECT_TRUE(cluster[1].quorate() && cluster[2].quorate());
  cluster.restart(2);
  cluster.settle();
  EXPECT_FALSE(cluster[2].quorate());
  cluster.heal();
  EXPECT_TRUE(cluster[2].quorate());
}

TEST(Quorum, WaitForAllIsInheritedFromANodeThatHasSeenAll) {
  PureCluster cluster(3, {.expected_votes = 3, .wait_for_all = true});
  cluster.restart(2);
  cluster.restart(3);
  cluster.split({{1}, {2, 3}});
  EXPECT_FALSE(cluster[2].quorate());
  cluster.split({{1, 2}, {3}});
  EXPECT_TRUE(cluster[1].quorate() && cluster[2].quorate());
}

TEST(Quorum, AReloadEqualsARestart) {
  PureCluster cluster(3, {.expected_votes = 3});
  cluster.split({{1}, {2}, {3}});
  MemoryClient& member = cluster.member(1);
  cluster[1].set_quorum(two_node);
  cluster.restart(2, two_node);
  cluster.settle();
  EXPECT_FALSE(cluster[1].quorate() || cluster[2].quorate());

  cluster.split({{1, 2}});
  cluster.restart(2, two_node);
  cluster.split({{1}});
  cluster[1].set_quorum(two_node);
  cluster.settle();
  EXPECT_TRUE(cluster[1].quorate()) << "the same settings again change nothing";
  EXPECT_FALSE(cluster[2].quorate());

  heard(member);
  cluster[1].set_quorum({.expected_votes = 3});
  cluster.settle();
  EXPECT_THAT(heard(member), ElementsAre("view 1, no quorum"));
}

const engine::Tally& tally_of(PureCluster& cluster, std::uint32_t node) {
  return cluster[node].quorum().state().tally;
}

void pass_time(PureCluster& cluster, std::uint32_t nodes, Duration since_start) {
  for (std::uint32_t id = 1; id <= nodes; ++id) cluster[id].poll(long_ago + since_start);
  cluster.settle();
}

CommandResult result_of(PureCluster& cluster, std::uint32_t node, engine::NodeCommand command) {
  const std::uint64_t before = cluster[node].command_status().finished;
  cluster[node].submit(command);
  cluster.settle();
  EXPECT_EQ(cluster[node].command_status().finished, before + 1);
  return cluster[node].command_status().last_result;
}

TEST(Quorum, VotesThatWereOncePresentStayExpected) {
  PureCluster cluster(5, {.expected_votes = 3});
  cluster.split({{1, 2, 3}, {4, 5}});
  EXPECT_TRUE(cluster[1].quorate());
  EXPECT_FALSE(cluster[4].quorate());
}

TEST(Quorum, LastManStandingWaitsOutItsWindowAfterEachChange) {
  PureCluster cluster(5, {.expected_votes = 5, .last_man_standing = true});
  cluster.split({{1, 2, 3, 4}, {5}});
  pass_time(cluster, 5, 9s);
  cluster.split({{1, 2, 3}, {4, 5}});
  pass_time(cluster, 5, 18s);
  EXPECT_EQ(tally_of(cluster, 1).expected, 5);
  pass_time(cluster, 5, 19s);
  EXPECT_EQ(tally_of(cluster, 3).expected, 3);
  EXPECT_EQ(tally_of(cluster, 4).expected, 5);

  cluster.split({{1, 2}, {3}});
  pass_time(cluster, 5, 29s);
  MemoryClient& member = cluster.member(1);
  cluster.restart(5);
  cluster.split({{1, 2, 5}});
  EXPECT_EQ(tally_of(cluster, 5).expected, 3) << "a newcomer takes the ring's number";
  EXPECT_THAT(heard(member), ElementsAre("transitional 1", "view 1"));
}

TEST(Quorum, WithWaitForAllNodesThatWereCountedOutCannotFormASecondMajority) {
  PureCluster cluster(5, {.expected_votes = 5, .wait_for_all = true, .last_man_standing = true});
  cluster.split({{1, 2, 3}, {4, 5}});
  pass_time(cluster, 5, 10s);
  cluster.split({{1, 2}, {3, 4, 5}});
  EXPECT_TRUE(cluster[1].quorate());
  EXPECT_FALSE(cluster[3].quorate());
}

constexpr engine::QuorumSettings lowest_of_four{.expected_votes = 4,
                                                .tie_breaker = {engine::TieBreaker::Rule::lowest}};

TEST(Quorum, TheTieBreakerIsOfTheLastRingWithQuorum) {
  PureCluster cluster(4, lowest_of_four);
  cluster.split({{1}, {2, 3, 4}});
  MemoryClient& member = cluster.member(3);
  cluster.restart(4);
  cluster.split({{1, 4}, {2, 3}});
  EXPECT_FALSE(cluster[1].quorate());
  EXPECT_THAT(heard(member), ElementsAre("transitional 3", "view 3"));
}

TEST(Quorum, ANodeThatMissedTheEndOfACountWinsNoTie) {
  PureCluster cluster(4, lowest_of_four);
  cluster.split({{1}});
  cluster.form({2, 3, 4});
  for (const std::uint32_t id : {3, 4}) cluster.emit(id);
  cluster.form({1, 4});
  cluster.settle();  // The last vote reaches only 2 and 3.
  cluster.split({{2, 3}});
  EXPECT_TRUE(cluster[2].quorate());
  EXPECT_FALSE(cluster[1].quorate());
}

TEST(Quorum, ADevicesVoteIsForOneRingAndLapses) {
  PureCluster cluster(2, {.expected_votes = 3, .device_votes = 1});
  const auto poll = [&](std::uint32_t ring_number) {
    cluster[1].call_device({DeviceCall::Kind::poll, true, ring_number});
    cluster.settle();
  };
  const std::uint32_t whole = cluster[1].quorum().state().ring_number;
  cluster[1].call_device({DeviceCall::Kind::enrol});
  poll(whole);
  EXPECT_EQ(tally_of(cluster, 2).present, 3);

  cluster.split({{1}, {2}});
  poll(whole);
  pass_time(cluster, 2, 29s);
  EXPECT_TRUE(tally_of(cluster, 1).awaits_device && !cluster[1].quorate());
  poll(cluster[1].quorum().state().ring_number);
  pass_time(cluster, 2, 38s);
  EXPECT_TRUE(cluster[1].quorate());
  pass_time(cluster, 2, 39s);
  EXPECT_FALSE(cluster[1].quorate());
}

TEST(Quorum, AnOperatorCanLowerTheTrackedVotes) {
  PureCluster cluster(2, {.expected_votes = 3, .track_expected = true});
  EXPECT_EQ(cluster[2].quorum().memory().highest_expected, 3);
  result_of(cluster, 1, {.kind = CommandKind::set_expected, .value = 2});
  EXPECT_EQ(cluster[2].quorum().memory().highest_expected, 2);

  PureCluster shrunk(2, {.expected_votes = 4, .track_expected = true});
  for (const std::uint32_t id : {1, 2})
    shrunk[id].set_quorum({.expected_votes = 2, .track_expected = true});
  shrunk.settle();
  EXPECT_TRUE(shrunk[1].quorate());
}

TEST(Quorum, ACommandThatItsRingDidNotOutlastGoesToTheNext) {
  PureCluster cluster(3, {.expected_votes = 5});
  cluster[1].submit({.kind = CommandKind::set_expected, .value = 3});
  cluster.emit(1);
  cluster.form({1, 2});
  EXPECT_EQ(cluster[1].command_status().finished, 0);
  cluster.split({{3}});
  EXPECT_EQ(cluster[1].command_status().finished, 1);
  EXPECT_TRUE(cluster[2].quorate());
}

TEST(Quorum, NoCommandCostsARingItsQuorum) {
  PureCluster cluster(3, {.expected_votes = 3});
  const auto set_votes = [&](std::uint32_t node, std::uint32_t votes) {
    return result_of(cluster, 1, {CommandKind::set_votes, {}, srp::NodeId{node}, votes});
  };
  EXPECT_EQ(set_votes(4, 1), CommandResult::no_such_node);
  EXPECT_EQ(set_votes(2, 65536), CommandResult::refused);
  EXPECT_EQ(set_votes(2, 5), CommandResult::done);
  EXPECT_EQ(tally_of(cluster, 3).expected, 7);
  EXPECT_EQ(set_votes(2, 1), CommandResult::refused);
  for (const std::uint32_t expected : {0U, 6U, 14U, UINT32_MAX}) {
    EXPECT_EQ(result_of(cluster, 2, {.kind = CommandKind::set_expected, .value = expected}),
              CommandResult::refused);
  }
}

TEST(Quorum, AKillReachesItsNodeWholeInSmallPackets) {
  PureCluster cluster(3);
  cluster.room = 50;
  engine::NodeCommand kill{.kind = CommandKind::kill, .node = srp::NodeId{3}};
  std::ranges::copy(pattern(255), kill.reason.begin());
  EXPECT_EQ(result_of(cluster, 1, kill), CommandResult::done);
  EXPECT_EQ(cluster[2].command_status().killed_by, srp::NodeId::nobody);
  EXPECT_EQ(cluster[3].command_status().killed_by, srp::NodeId{1});
  EXPECT_EQ(cluster[3].command_status().kill_reason, kill.reason);
}

TEST(Quorum, AllAreSeenInARingWithoutTheFeatureToo) {
  PureCluster cluster(2, two_node);
  cluster.features = {};
  for (const std::uint32_t id : {1, 2}) cluster.restart(id);
  cluster.heal();
  cluster.split({{1}, {2}});
  EXPECT_TRUE(cluster[1].quorate());
}

TEST(Quorum, ARingWithoutTheFeatureCountsAsReleaseOneDoes) {
  PureCluster cluster(4, lowest_of_four);
  cluster.features = srp::all_features - srp::Features::of(srp::Feature::votequorum);
  cluster.heal();
  EXPECT_EQ(result_of(cluster, 1, {.kind = CommandKind::reload}), CommandResult::unsupported);
  cluster.split({{1, 2}, {3, 4}});
  EXPECT_FALSE(cluster[1].quorate());
  const engine::QuorumState& state = cluster[1].quorum().state();
  EXPECT_EQ(state.short_seq(), state.ring.seq.value);
}

}  // namespace
}  // namespace rondo::test
