// Networks, the style and the MTU change one node at a time, and the ring goes on.

#include "tests/sim/story.hpp"

namespace rondo::sim {
namespace {

using rrp::Style;

void reload_each(Story& story, const rrp::Settings& rrp) {
  for (const Machine machine : story.running()) {
    engine::NodeSettings settings = story.boot(machine).node;
    settings.rrp = rrp;
    story.reconfigure(machine, settings);
    story.run_for(2s);
  }
}

void expect_no_outage(Story& story) {
  EXPECT_LT(story.take_longest_pause(A), 10ms);
  story.expect_recovery(1s);
  EXPECT_THAT(story.new_views(A), IsEmpty());
}

TEST(RollingChange, ASecondNetworkIsAddedAndThenTheFirstRemoved) {
  for (const bool multicast : {false, true}) {
    Story story{{.rrp = {Style::passive, 2},
                 .link = {.delay = 100us},
                 .multicast = multicast,
                 .adjust = [](Machine, Boot& boot) { boot.node.rrp = {}; }}};
    story.form().chatter(2ms);
    story.take_longest_pause(A);
    reload_each(story, {Style::passive, 2});
    EXPECT_FALSE(story.faulty(A, 1));
    reload_each(story, {.networks = 2, .unused = rrp::NetworkSet::of(0)});
    story.drop([](const Packet& packet) {
      EXPECT_EQ(packet.network, 1U);
      return false;
    });
    story.run_for(1s);
    expect_no_outage(story);
  }
}

TEST(RollingChange, NodesOfUnlikeStylesMarkNoNetwork) {
  Story story{{.rrp = {Style::active, 2}, .link = {.delay = 100us}}};
  story.form().chatter(2ms);
  story.take_longest_pause(A);
  reload_each(story, {Style::passive, 2});
  reload_each(story, {Style::active, 2});
  EXPECT_EQ(story.path_faults(), 0U);
  expect_no_outage(story);
}

// Every node always has full frames in flight, so each join finds some in Recovery.
void restart_each_with(std::size_t before, std::size_t after) {
  std::size_t size = before;
  Story story{{.link = {.delay = 200us}, .store_capacity = 64, .adjust = [&](Machine, Boot& boot) {
                 boot.datagram_max = size;
               }}};
  story.form();
  std::size_t largest = 0;
  story.drop([&](const Packet& packet) {
    if (packet.is(Kind::message)) largest = std::max(largest, packet.datagram.size());
    return false;
  });
  const auto send_for = [&](Duration time) {
    for (const Instant end = story.now() + time; story.now() < end; story.run_for(300us)) {
      for (const Machine machine : story.running()) {
        story.texts(machine).remember = false;
        if (story.texts(machine).queue.empty()) story.send(machine, std::string(9000, 'x'));
      }
    }
  };
  size = after;
  for (const Machine machine : {A, B, C}) {
    story.shut_down(machine);
    send_for(20ms);
    story.start(machine);
    send_for(150ms);
    EXPECT_TRUE(story.formed({A, B, C}));
    EXPECT_LT(story.take_longest_pause(machine == C ? A : C), 30ms);
  }
  largest = 0;
  send_for(10ms);
  EXPECT_THAT(largest, testing::AllOf(testing::Le(after), testing::Gt(after - 100)));
}

TEST(RollingChange, TheMtuIsLowered) { restart_each_with(8972, 1472); }
TEST(RollingChange, TheMtuIsRaised) { restart_each_with(1472, 8972); }

// C takes its time to get one large message, which would have to be wrapped if D joined now.
TEST(RollingChange, ANodeWithASmallerMtuWaitsUntilNoLargerMessageIsLeft) {
  Story story{{.nodes = 4, .store_capacity = 64, .adjust = [](Machine machine, Boot& boot) {
                 boot.datagram_max = machine == D ? 1472 : 8972;
               }}};
  for (const Machine machine : {A, B, C}) story.start(machine);
  ASSERT_TRUE(story.forms({A, B, C}, 1s));
  story.drop([](const Packet& packet) { return packet.to == C && packet.is(Kind::message); });
  story.send(A, std::string(8000, 'x'));
  story.run_for(1ms);
  story.start(D);
  story.run_for(100ms);
  story.network().heal();
  EXPECT_TRUE(story.forms({A, B, C, D}, 300ms));
  EXPECT_EQ(story.delivered(C).size(), 1U);
}

}  // namespace
}  // namespace rondo::sim
