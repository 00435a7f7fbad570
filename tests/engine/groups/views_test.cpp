#include "tests/engine/groups/pure_cluster.hpp"

namespace rondo::test {
namespace {

TEST(Views, AreOrderedWithMessagesAndBoundWhatAMemberHears) {
  PureCluster cluster(2);
  MemoryClient& first = cluster.member(1);
  MemoryClient& second = cluster.client(2);
  MemoryClient& outsider = cluster.member(2, "h");
  second.send("g", "before");
  second.join("g");
  second.send("g", "during");
  second.leave("g");
  second.send("g", "after");
  cluster.settle();
  EXPECT_THAT(heard(first),
              ElementsAre("before", "view 1 2, +2 joined", "during", "view 1, -2 left", "after"));
  EXPECT_THAT(heard(second), ElementsAre("view 1 2, +2 joined", "during", "view 1, -2 left"));
  EXPECT_THAT(heard(outsider), IsEmpty());
}

TEST(Views, ADeadClientLeavesAfterItsLastMessage) {
  PureCluster cluster(2);
  MemoryClient& witness = cluster.member(1);
  MemoryClient& dying = cluster.member(2);
  dying.send("g", "last words");
  dying.exit();
  cluster.settle();
  EXPECT_THAT(heard(witness), ElementsAre("last words", "view 1, -2 process down"));
  EXPECT_TRUE(dying.detached());
}

TEST(Views, LeavingAndThenExitingIsOneDeparture) {
  PureCluster cluster(2);
  MemoryClient& witness = cluster.member(1);
  MemoryClient& leaver = cluster.member(2);
  leaver.leave("g");
  leaver.join("g");
  leaver.leave("g");
  leaver.exit();
  cluster.settle();
  EXPECT_THAT(heard(witness),
              ElementsAre("view 1, -2 left", "view 1 2, +2 joined", "view 1, -2 left"));
}

TEST(Views, ShowTheTransitionAndItsMessagesBeforeTheDeparture) {
  PureCluster cluster(3);
  MemoryClient& survivor = cluster.member(1);
  MemoryClient& lost = cluster.member(3);
  lost.send("g", "in flight");
  cluster.emit(3);
  cluster.split({{1, 2}, {3}});
  EXPECT_THAT(heard(survivor),
              ElementsAre("transitional 1 3, ?3", "in flight", "view 1, -3 node down"));
  EXPECT_THAT(heard(lost),
              ElementsAre("transitional 1 3, ?1", "in flight", "view 3, -1 node down"));
}

TEST(Views, AMergeIsOneEventPerGroup) {
  PureCluster cluster(4);
  cluster.split({{1, 2}, {3, 4}});
  MemoryClient& left = cluster.member(1);
  cluster.member(2);
  cluster.member(3);
  MemoryClient& right = cluster.member(4);
  cluster.member(4, "h");
  cluster.heal();
  EXPECT_THAT(heard(left), ElementsAre("transitional 1 2", "view 1 2 3 4, +3 node up, +4 node up"));
  EXPECT_THAT(heard(right),
              ElementsAre("transitional 3 4", "view 1 2 3 4, +1 node up, +2 node up"));
}

TEST(Views, APausedNodeIntroducesItsMembersBeforeTheirMessages) {
  PureCluster cluster(3);
  MemoryClient& paused = cluster.member(1);
  MemoryClient& stayer = cluster.member(2);
  MemoryClient& quitter = cluster.member(3);
  cluster.form({2, 3});
  quitter.exit();
  cluster.settle();
  heard(stayer);

  paused.send("g", "queued meanwhile");
  cluster.heal();
  EXPECT_THAT(heard(stayer),
              ElementsAre("transitional 2", "view 1 2, +1 node up", "queued meanwhile"));
  EXPECT_THAT(heard(paused),
              ElementsAre("transitional 1 2 3, ?2, ?3",
                          "view 1 2, -2 node down, -3 node down, +2 node up", "queued meanwhile"));
}

TEST(Views, ANodeThatDiesBetweenItsListAndTheBarrierLeavesNoGhost) {
  PureCluster cluster(3);
  cluster.split({{1, 2}, {3}});
  MemoryClient& witness = cluster.member(1);
  cluster.member(3);
  cluster.form({1, 2, 3});
  cluster.emit(3);
  cluster.emit(1);
  cluster.land();
  cluster.split({{1, 2}, {3}});
  EXPECT_THAT(heard(witness), ElementsAre("transitional 1", "view 1"));

  cluster.restart(3);
  cluster.heal();
  EXPECT_THAT(heard(witness), ElementsAre("transitional 1", "view 1"));
}

TEST(Views, AnExchangeThatClosesInATransitionIsToldBeforeIt) {
  PureCluster cluster(2);
  cluster.split({{1}, {2}});
  MemoryClient& witness = cluster.member(1);
  cluster.member(2);
  cluster.form({1, 2});
  cluster.emit(1);
  cluster.emit(2);
  cluster.split({{1}, {2}});
  EXPECT_THAT(heard(witness), ElementsAre("transitional 1", "view 1 2, +2 node up",
                                          "transitional 1 2, ?2", "view 1, -2 node down"));
}

TEST(Views, ClusterEventsGoOnlyToThoseWhoAsk) {
  PureCluster cluster(2);
  MemoryClient& watcher = cluster.client(1, true);
  MemoryClient& plain = cluster.client(1);
  cluster[1].announce({.ring = 1, .faulty = true, .reason = "silent"});
  cluster.split({{1}, {2}});
  EXPECT_THAT(heard(watcher),
              ElementsAre("cluster 1 2", "health silent", "transition 1", "cluster 1"));
  EXPECT_THAT(heard(plain), IsEmpty());
}

TEST(Views, FullNodesRefuseJoinsAndStillMerge) {
  PureCluster cluster(2);
  cluster.split({{1}, {2}});
  MemoryClient& witness = cluster.member(1);
  for (std::size_t i = 1; i < 2 * PureCluster::memberships; ++i) {
    cluster.client(i < PureCluster::memberships ? 1 : 2).join("g");
  }
  cluster.settle();
  MemoryClient& late = cluster.client(1);
  late.join("h");
  cluster.settle();
  EXPECT_THAT(heard(late), ElementsAre("refused h"));

  heard(witness);
  cluster.heal();
  ASSERT_TRUE(witness.receive().view->transitional);
  const View& merged = *witness.receive().view;
  EXPECT_EQ(merged.members.size(), 2 * PureCluster::memberships);
  EXPECT_EQ(merged.joined.size(), PureCluster::memberships);
}

MemoryClient& member_of_many(PureCluster& cluster, std::uint32_t node, std::size_t groups) {
  MemoryClient& client = cluster.client(node);
  for (std::size_t i = 0; i < groups; ++i) client.join(std::to_string(1000 + i));
  cluster.settle();
  heard(client);
  return client;
}

TEST(Views, AClientOfManyGroupsDepartsInSteps) {
  PureCluster cluster(2);
  MemoryClient& leaver = member_of_many(cluster, 2, 180);
  MemoryClient& witness = member_of_many(cluster, 1, 180);
  leaver.exit();
  cluster.rotate();
  EXPECT_EQ(heard(witness).size(), PureCluster::departures_per_record);
  EXPECT_FALSE(leaver.detached());
  cluster.settle();
  EXPECT_EQ(heard(witness),
            Lines(180 - PureCluster::departures_per_record, "view 1, -2 process down"));
  EXPECT_TRUE(leaver.detached());
}

TEST(Views, ManyClientsThatEndAtOnceDepartInStepsToo) {
  PureCluster cluster(2);
  std::vector<MemoryClient*> crowd;
  while (crowd.size() < 40) crowd.push_back(&member_of_many(cluster, 2, 4));
  MemoryClient& witness = member_of_many(cluster, 1, 4);
  for (MemoryClient* client : crowd) client->exit();
  cluster.rotate();
  EXPECT_EQ(heard(witness).size(), PureCluster::departures_per_record);
  cluster.settle();
  EXPECT_TRUE(std::ranges::all_of(crowd, &MemoryClient::detached));
}

TEST(Views, NodesThatKnowEachOtherExchangeNoLists) {
  PureCluster cluster(3);
  member_of_many(cluster, 1, 180);
  cluster.form({1, 2});
  EXPECT_EQ(cluster.emit(1),
            1 + sizeof(Timestamp) + sizeof(engine::RecordHead) + sizeof(engine::Vote));
  cluster.settle();
  cluster.form({1, 2, 3});
  EXPECT_EQ(cluster.emit(1), cluster.room);
}

TEST(Views, ARingWithANodeOfRelease1KeepsToItsLimits) {
  PureCluster cluster(3);
  cluster.split({{1, 2}, {3}});
  MemoryClient& modest = cluster.member(1, "0");
  MemoryClient& large = member_of_many(cluster, 1, 180);
  MemoryClient& witness = cluster.member(2, "1179");
  cluster.features = {};
  cluster.heal();
  EXPECT_EQ(large.evicted(), Cause::process_down);
  EXPECT_EQ(modest.evicted(), std::nullopt);
  EXPECT_THAT(heard(witness),
              ElementsAre("transitional 1 2", "transitional 2, -1 process down", "view 2"));

  MemoryClient& late = member_of_many(cluster, 3, max_groups_per_session);
  late.join("g");
  modest.join("g");
  cluster.settle();
  EXPECT_THAT(heard(late), ElementsAre("refused g"));
  EXPECT_EQ(heard(modest).back(), "refused g");
}

TEST(Listing, GivesEachLastingMembershipOnceWhateverChangesBetweenItsPages) {
  PureCluster cluster(3);
  MemoryClient& first = member_of_many(cluster, 1, 180);
  member_of_many(cluster, 2, 180);
  member_of_many(cluster, 3, 152);
  std::vector<std::pair<std::uint32_t, std::string>> listed;
  engine::ListingPage page;
  do {
    cluster[2].turn_page(page);
    for (const auto& [member, group] : std::span{page.memberships}.first(page.count))
      listed.emplace_back(member.node, group.view());
    first.leave(std::to_string(1000 + listed.size() / 256));
    cluster.settle();
  } while (!page.is_last());
  EXPECT_EQ(listed.size(), 512U);
  EXPECT_EQ(std::ranges::adjacent_find(listed, std::greater_equal{}), listed.end());
}

}  // namespace
}  // namespace rondo::test
