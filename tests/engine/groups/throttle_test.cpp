#include "tests/engine/groups/pure_cluster.hpp"

namespace rondo::test {
namespace {

TEST(Throttle, StopsTheSlowReadersGroupsOnEveryNodeAndNoOther) {
  PureCluster cluster(2);
  MemoryClient& slow = cluster.member(1, "g");
  MemoryClient& other = cluster.member(1, "h");
  slow.set_slow(true);
  cluster.settle();
  cluster.client(1).send("g", "near");
  cluster.client(2).send("g", "far");
  cluster.client(2).send("h", "free");
  cluster.settle();
  EXPECT_THAT(heard(slow), IsEmpty());
  EXPECT_THAT(heard(other), ElementsAre("free"));
  EXPECT_EQ(cluster[2].backlog(cluster.room), 0U) << "the token may rest";

  slow.set_slow(false);
  cluster.settle();
  EXPECT_THAT(heard(slow), testing::UnorderedElementsAre("near", "far"));
}

TEST(Throttle, HoldsJoinsSoThatTheyCannotFloodTheSlowReader) {
  PureCluster cluster(2);
  MemoryClient& slow = cluster.member(1);
  slow.set_slow(true);
  cluster.settle();
  MemoryClient& restless = cluster.client(2);
  for (int i = 0; i < 10; ++i) {
    restless.join("g");
    restless.leave("g");
  }
  cluster.settle();
  EXPECT_THAT(heard(slow), IsEmpty());

  slow.set_slow(false);
  cluster.settle();
  EXPECT_EQ(heard(slow).size(), 20U);
}

TEST(Throttle, DoesNotHoldASlowReadersJoinBehindItsOwnLeave) {
  PureCluster cluster(2);
  MemoryClient& slow = cluster.member(1);
  slow.set_slow(true);
  cluster.settle();
  slow.leave("g");
  slow.join("g");
  cluster.settle();
  EXPECT_THAT(heard(slow), ElementsAre("view, -1 left", "view 1, +1 joined"));
}

TEST(Throttle, OvertakesAHalfSentRecordAndIsUrgent) {
  PureCluster cluster(2);
  MemoryClient& slow = cluster.member(1);
  slow.send("g", pattern(60000));
  cluster.emit(1);
  EXPECT_EQ(cluster.emit(1, srp::Admit::urgent_only), 0U);
  slow.set_slow(true);
  EXPECT_EQ(cluster.emit(1, srp::Admit::urgent_only), 3 + sizeof(Timestamp));
  cluster.land();
  cluster.client(2).send("g", "held");
  cluster.settle();
  EXPECT_TRUE(heard(slow) == Lines{pattern(60000)});
}

TEST(Throttle, ReachesNewNodesAndEndsWithItsNode) {
  PureCluster cluster(2);
  cluster.split({{1}, {2}});
  MemoryClient& slow = cluster.member(1);
  MemoryClient& sender = cluster.member(2);
  slow.set_slow(true);
  cluster.settle();
  cluster.form({1, 2});
  sender.send("g", "held");
  cluster.settle();
  EXPECT_THAT(payloads_in(heard(sender)), IsEmpty());
  cluster.split({{1}, {2}});
  EXPECT_THAT(payloads_in(heard(sender)), ElementsAre("held"));
}

TEST(Throttle, LetsSendersOnEveryNodeShareHalfOfWhatTheReaderTakes) {
  PureCluster cluster(3);
  MemoryClient& slow = cluster.member(1);
  slow.set_slow(true);
  cluster.settle();
  for (const std::uint32_t node : {2, 3, 3}) {
    MemoryClient& sender = cluster.client(node);
    for (int i = 0; i < 100; ++i) sender.send("g", std::string(950, 'x'));
  }
  std::map<Member, int> by_sender;
  for (int read = 0, quiet = 0; read < 160; ++read) {
    slow.report_read(1000);
    cluster.settle();
    ++quiet;
    for (const Batch* got = nullptr; (got = &slow.receive())->status == Status::ok; quiet = 0)
      ++by_sender[got->messages[0].sender];
    ASSERT_LT(quiet, 6) << "no long pause";
  }
  std::vector<int> counts;
  counts.reserve(by_sender.size());
  for (const auto& [sender, count] : by_sender) counts.push_back(count);
  const auto about = [](int count) { return testing::AnyOf(count, count + 1); };
  EXPECT_THAT(counts, ElementsAre(about(40), about(20), about(20)));
}

TEST(Throttle, LetsAJoinPassAsSoonAsTheReaderMovesEvenBehindALargeMessage) {
  PureCluster cluster(2);
  MemoryClient& slow = cluster.member(1);
  slow.set_slow(true);
  cluster.client(2).send("h", "the node counts as a sender");
  cluster.settle();
  MemoryClient& sender = cluster.client(2);
  sender.send("g", pattern(60000));
  sender.send("g", "held until that is paid off");
  slow.report_read(100);
  cluster.settle();
  cluster.client(2).join("g");
  cluster.settle();
  EXPECT_TRUE((heard(slow) == Lines{pattern(60000), "view 1 2, +2 joined"}));
}

TEST(Throttle, SharesTheAllowanceAmongNodesThatOnlyJoin) {
  PureCluster cluster(6);
  MemoryClient& slow = cluster.member(1);
  slow.set_slow(true);
  cluster.settle();
  for (std::uint32_t node = 2; node <= 6; ++node) {
    MemoryClient& restless = cluster.client(node);
    for (int i = 0; i < 2500; ++i) {
      restless.join("g");
      restless.leave("g");
    }
  }
  slow.report_read(1);
  cluster.settle();
  heard(slow);
  slow.report_read(50000);
  cluster.settle();
  const std::size_t notice_size = 24;
  EXPECT_THAT(heard(slow).size() * notice_size,
              testing::AllOf(testing::Gt(0U), testing::Le(25000U)));
}

TEST(Throttle, HoldsJustTheRightGroupsWhenVeryManyReadersAreSlow) {
  PureCluster cluster(2);
  std::array<MemoryClient*, 20> readers{};
  for (int i = 0; i < 20; ++i) readers[i] = &cluster.member(1, std::to_string(i));
  for (int i = 1; i < 20; ++i) readers[i]->set_slow(true);
  cluster.settle();
  for (int i = 0; i < 20; ++i) cluster.client(2).send(std::to_string(i), "x");
  readers[7]->report_read(100);
  cluster.settle();
  for (int i = 0; i < 20; ++i)
    EXPECT_EQ(heard(*readers[i]).size(), i == 0 || i == 7 ? 1U : 0U) << i;
}

TEST(Throttle, NamesItsReadersOnEveryNodeUnderEitherReleasesRules) {
  for (const srp::Features features : {srp::all_features, srp::Features{}}) {
    PureCluster cluster(2);
    cluster.features = features;
    cluster.heal();
    // Release 1 has 512 slots, and takes these two for one.
    MemoryClient slow(cluster[2], {2, 7, 3000});
    MemoryClient twin(cluster[2], {2, 8, 3000 - 512});
    slow.join("g");
    cluster.settle();
    slow.set_slow(true);
    twin.set_slow(true);
    cluster.settle();
    twin.set_slow(false);
    cluster.settle();
    cluster.client(1).send("g", "held");
    cluster.settle();
    EXPECT_THAT(payloads_in(heard(slow)), IsEmpty());
    std::array<Member, 4> named{};
    ASSERT_EQ(cluster[1].list_slow_readers(named), 1U);
    EXPECT_EQ(named[0], slow.member());
  }
}

TEST(Eviction, ReachesOneSessionOnAnotherNodeEvenAcrossARingChange) {
  PureCluster cluster(2);
  MemoryClient& spared = cluster.member(2);
  MemoryClient& target = cluster.member(2);
  cluster[1].evict(target.member());
  cluster.room = 20;
  cluster.emit(1);
  cluster.heal();
  EXPECT_EQ(target.evicted(), Cause::too_slow);
  EXPECT_EQ(spared.evicted(), std::nullopt);
}

}  // namespace
}  // namespace rondo::test
