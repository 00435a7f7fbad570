// Whom one node wants in its ring, given pictures that are too rare for a story to bring about.

#include "srp/connectivity.hpp"

#include <map>

#include <gtest/gtest.h>

namespace rondo::srp {
namespace {

NodeSet ids_of(std::initializer_list<std::uint32_t> ids) {
  NodeSet nodes;
  for (const std::uint32_t id : ids) nodes.insert(NodeId{id});
  return nodes;
}

// One member of a ring whose other members at first hear everyone, and follow it.
class MemberUnderTest {
 public:
  MemberUnderTest(std::uint32_t self, const NodeSet& ring)
      : connectivity(NodeId{self}, Incarnation{1}, settings_, now_) {
    connectivity.set_ceiling({1'000'000});
    connectivity.on_install(ring, now_, now_);
    const auto rank = static_cast<std::uint8_t>(64 + ring.size() - 1);
    for (const NodeId id : ring - ids_of({self})) {
      LinkState& state = says[static_cast<std::uint32_t>(id)];
      state.hears = ring - NodeSet{id};
      state.target = ring;
      state.leader = NodeId{self};
      state.rank = state.leader_rank = rank;
    }
  }

  void listen_for(Duration time) {
    for (const Instant end = now_ + time; now_ < end; now_ += 50ms) {
      for (const auto& [id, state] : says) {
        connectivity.on_beacon(NodeId{id}, {Incarnation{1}, ++counter_, {}, settings_.token, state},
                               true, now_);
        connectivity.on_heard(NodeId{id}, now_, settings_.token);
      }
      connectivity.poll(now_);
    }
  }

  void install(const NodeSet& ring) { connectivity.on_install(ring, now_, now_); }

 private:
  Settings settings_;
  Instant now_{1h};
  std::uint64_t counter_ = 0;

 public:
  Connectivity connectivity;
  std::map<std::uint32_t, LinkState> says;
};

TEST(Connectivity, OfTwoThatHaveLostEachOtherTheOneThatWeHearBadlyGoes) {
  MemberUnderTest node{1, ids_of({1, 2, 3})};
  node.listen_for(100ms);
  node.says[3].hears = ids_of({1});
  node.connectivity.set_missed(NodeId{2}, 0xff);
  node.listen_for(100ms);
  EXPECT_EQ(node.connectivity.target(), ids_of({1, 3}));
}

TEST(Connectivity, ASoundMembersAccusationOfOurOwnSuspectIsSeconded) {
  MemberUnderTest node{1, ids_of({1, 2, 3, 4, 5})};
  const auto accused = [&] { return node.connectivity.beacon({}).link_state.unwanted; };
  node.listen_for(100ms);
  node.connectivity.set_missed(NodeId{5}, 0xff);
  node.says[2].unwanted = ids_of({4});
  node.listen_for(100ms);
  EXPECT_EQ(accused(), NodeSet{});
  node.says[2].unwanted = ids_of({5});
  node.listen_for(100ms);
  EXPECT_EQ(accused(), ids_of({5}));
}

TEST(Connectivity, AMemberThatDiesOnceIsNotShownAsQuarantined) {
  MemberUnderTest node{1, ids_of({1, 2, 3, 4, 5})};
  node.listen_for(100ms);
  node.says.erase(5);
  node.connectivity.set_missed(NodeId{5}, 0xff);
  node.listen_for(1100ms);
  ASSERT_EQ(node.connectivity.beacon({}).link_state.unwanted, ids_of({5}));
  node.install(ids_of({1, 2, 3, 4}));
  EXPECT_EQ(node.connectivity.quarantined(), NodeSet{});
  node.listen_for(100ms);
  EXPECT_EQ(node.connectivity.quarantined(), NodeSet{});
}

// Node 1 went deaf while it wanted node 2 alone, and will say so until `token` has passed.
TEST(Connectivity, AMemberThatFollowsADeafLeaderIsWaitedFor) {
  MemberUnderTest node{3, ids_of({1, 2, 3, 4, 5, 6})};
  for (const std::uint32_t id : {1, 2}) {
    node.says[id].leader = NodeId{1};
    node.says[id].target = ids_of({1, 2});
  }
  node.listen_for(1000ms);
  EXPECT_EQ(node.connectivity.target(), ids_of({3, 4, 5, 6}));
  EXPECT_FALSE(node.connectivity.ready());
  node.listen_for(200ms);
  EXPECT_TRUE(node.connectivity.ready());
}

}  // namespace
}  // namespace rondo::srp
