// Bulk on networks without multicast, and flow control against a device's room.

#include <set>

#include "tests/sim/pace.hpp"
#include "tests/sim/story.hpp"

namespace rondo::sim {
namespace {

// The cables that messages have crossed, such as "1>2".
class MessagePaths {
 public:
  explicit MessagePaths(Story& story) {
    story.drop([this](const Packet& packet) {
      if (packet.is(Kind::message))
        used.insert(std::to_string(packet.from) + '>' + std::to_string(packet.to));
      return false;
    });
  }

  std::set<std::string> used;
};

TEST(Relay, BulkGoesAlongTheRingAndStopsBeforeItsSender) {
  Story story{{.nodes = 4, .multicast = false}};
  const MessagePaths paths{story.form()};
  story.send_many(B, 50);
  for (const Machine machine : story.running()) EXPECT_TRUE(story.delivers(machine, 50, 5ms));
  EXPECT_THAT(paths.used, ElementsAre("2>3", "3>4", "4>1"));
  EXPECT_EQ(story.total(&srp::Counters::retransmits), 0U);
}

TEST(Relay, AFewMessagesGoStraightToEveryMember) {
  Story story{{.nodes = 4, .multicast = false}};
  const MessagePaths paths{story.form()};
  story.send_many(B, 3);
  for (const Machine machine : story.running()) EXPECT_TRUE(story.delivers(machine, 3, 5ms));
  EXPECT_THAT(paths.used, ElementsAre("2>1", "2>3", "2>4"));
}

TEST(Relay, IsNotUsedWhereThereIsMulticastOrAMemberCannot) {
  const auto old_fourth = [](Machine machine, Boot& boot) {
    if (machine == D) boot.node.capabilities = {};
  };
  for (const Options& options :
       {Options{.nodes = 4}, Options{.nodes = 4, .multicast = false, .adjust = old_fourth}}) {
    Story story{options};
    const MessagePaths paths{story.form()};
    story.send_many(B, 50);
    for (const Machine machine : story.running()) EXPECT_TRUE(story.delivers(machine, 50, 5ms));
    EXPECT_THAT(paths.used, ElementsAre("2>1", "2>3", "2>4"));
  }
}

TEST(Relay, OneThatPassesNothingOnCostsOneRetransmissionOfEachMessage) {
  Story story{{.nodes = 5, .multicast = false}};
  story.form().drop([](const Packet& packet) {
    const auto message = srp::decode_message(packet.body());
    return packet.from == B && message && message->relay;
  });
  story.send_many(A, 40);
  for (const Machine machine : story.running()) EXPECT_TRUE(story.delivers(machine, 40, 5ms));
  EXPECT_EQ(story.total(&srp::Counters::retransmits), 40U);
  EXPECT_THAT(story.new_views(E), IsEmpty());
}

TEST(Relay, OneThatCrashesAtAnyMomentLosesNoMessageOfASurvivor) {
  for (Duration after = 0us; after < 200us; after += 10us) {
    Story story{{.nodes = 5, .srp = timers(50ms), .multicast = false, .store_capacity = 256}};
    story.form().send_many(A, 300);
    story.run_for(after);
    story.crash(C);
    for (const Machine machine : story.running()) EXPECT_TRUE(story.delivers(machine, 300, 1s));
  }
}

TEST(Relay, OneSenderFillsItsCableWhereSendingEveryCopyCannot) {
  EXPECT_GT(measure_cable_share(5, 100, 10us), 85);
  EXPECT_LT(measure_cable_share(5, 100, 10us, without(srp::Feature::relay)), 25);
}

TEST(SoakRelay, OneSenderFillsAFastCableAtAnySize) {
  for (const std::size_t nodes : {3U, 8U, 16U, 32U})
    EXPECT_GT(measure_cable_share(nodes, 25'000, 10us), 75) << nodes;
}

TEST(Relay, ASenderThatFillsTheStoreLeavesRoomForALightOne) {
  Story story{{.nodes = 5, .multicast = false, .store_capacity = 256, .log_messages = false}};
  // E holds the aru down, so it is the first to find room, and A is the next.
  story.form().network().change(0, D, E, [](Link& link) { link.jitter = 100us; });
  story.texts(A).flood = true;
  story.run_for(10ms);
  for (int i = 0; i < 20; ++i) {
    story.send(B, "light");
    ASSERT_TRUE(story.run_until([&] { return story.texts(B).queue.empty(); }, 1ms, 10us)) << i;
  }
}

TEST(Room, AVisitSendsNoMoreThanAShortTransmitQueueTakes) {
  for (const bool multicast : {true, false}) {
    Story story{{.multicast = multicast, .log_messages = false}};
    story.form().network().uplink(0, A) = {.megabits = 1000, .capacity = 24};
    EXPECT_GT(measure_throughput(story, 1, 10ms, 100ms), 60'000);
    EXPECT_LT(story.total(&srp::Counters::retransmits), 10U);
    EXPECT_LT(story.total(&srp::Counters::token_resends), 10U);
  }
}

}  // namespace
}  // namespace rondo::sim
