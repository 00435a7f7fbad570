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

// Machines up to C take jumbo frames, and D does not.
Options with_a_small_fourth() {
  return {.nodes = 4,
          .srp = timers(100ms),
          .store_capacity = 64,
          .adjust = [](Machine machine, Boot& boot) {
            boot.datagram_max = machine == D ? 1472 : 8972;
          }};
}

// B goes on sending large messages, and one of them has to be wrapped when B crashes.
TEST(RollingChange, ANodeWithASmallerMtuWaitsForAMemberThatDoesNotKnowOfIt) {
  Story story{with_a_small_fourth()};
  story.network().separate(B, D);
  for (const Machine machine : {A, B, C}) story.start(machine);
  ASSERT_TRUE(story.forms({A, B, C}, 1s));
  story.start(D);
  story.run_for(300ms);
  story.drop([](const Packet& packet) { return packet.to == C && packet.is(Kind::message); });
  story.send(B, std::string(8000, 'x'));
  ASSERT_TRUE(story.delivers(A, 1, 30ms));
  story.crash(B);
  story.run_for(1ms);
  story.network().heal();
  EXPECT_TRUE(story.delivers(C, 1, 130ms));
  EXPECT_TRUE(story.forms({A, C, D}, 50ms));
}

// Release 1 ignores a probe of any size but its own.
TEST(RollingChange, ANodeWithASmallerMtuIsRefusedWhileRelease1IsInContact) {
  Options options = with_a_small_fourth();
  options.adjust = [sizes = options.adjust](Machine machine, Boot& boot) {
    sizes(machine, boot);
    if (machine == B) boot.node.capabilities = {};
  };
  Story story{options};
  for (const Machine machine : {A, B, C}) story.start(machine);
  ASSERT_TRUE(story.forms({A, B, C}, 1s));
  story.drop([](const Packet& packet) {
    const bool shrunk = rrp::is_probe(packet.body()) && packet.datagram.size() != 8972;
    return packet.to == B && shrunk;
  });
  story.start(D);
  story.run_for(1s);
  EXPECT_TRUE(story.formed({A, B, C}));
  EXPECT_TRUE(story.said(A, "netmtu"));
}

// Fails the test if A sends a message that a node with small frames could not take.
void expect_small_messages(Story& story) {
  story.drop([](const Packet& packet) {
    EXPECT_FALSE(packet.is(Kind::message) && packet.datagram.size() > 1472);
    return false;
  });
  story.send(A, std::string(8000, 'x'));
  EXPECT_TRUE(story.delivers(D, 1, 400ms));
}

TEST(RollingChange, AMembersSmallerMtuOutlastsAPauseOfEveryNode) {
  Story story{with_a_small_fourth()};
  story.form().run_for(200ms);
  for (const Machine machine : {A, B, C, D}) story.pause(machine, machine == D ? 310ms : 300ms);
  expect_small_messages(story);
}

TEST(RollingChange, ALateProbeOfAnEarlierRunDoesNotRaiseThePacketSize) {
  std::size_t size = 8972;
  Options options = with_a_small_fourth();
  options.adjust = [&](Machine machine, Boot& boot) {
    boot.datagram_max = machine == D ? size : 8972;
  };
  Story story{options};
  std::vector<std::byte> old_probe;
  story.drop([&](const Packet& packet) {
    if (packet.from == D && packet.to == A && rrp::is_probe(packet.body()))
      old_probe.assign(packet.datagram.begin(), packet.datagram.end());
    return false;
  });
  story.form().network().heal();
  story.shut_down(D);
  story.run_for(10ms);
  size = 1472;
  story.start(D);
  ASSERT_TRUE(story.forms({A, B, C, D}, 1s));
  story.network().inject({0, D, A, false, old_probe}, story.now());
  expect_small_messages(story);
}

}  // namespace
}  // namespace rondo::sim
