#include "engine/node/address_book.hpp"
#include "tests/sim/story.hpp"

namespace rondo::sim {
namespace {

using engine::Drop;
using testing::Contains;
using testing::Each;

TEST(Identity, ASecondClaimantToAnIdIsNamedAndTheIncumbentStays) {
  for (const bool open : {false, true}) {
    // C's config is sound in itself, but calls it node 2 as well.
    Story story{{.open = open, .adjust = [](Machine machine, Boot& boot) {
                   std::erase_if(boot.node.peers, [&](const engine::ListedNode& peer) {
                     return peer.id == id(machine == C ? B : C);
                   });
                   if (machine == C) boot.id = id(B);
                 }}};
    story.set_stored_ceiling(C, 1'000'000);
    story.start(A);
    story.start(B);
    ASSERT_TRUE(story.forms({A, B}, 1s));
    story.new_views(A);
    story.start(C);
    story.run_for(5s);
    EXPECT_THAT(story.new_views(A), IsEmpty());
    EXPECT_TRUE(story.formed({C}));
    EXPECT_TRUE(
        story.said(A, "10.0.0.3:5405 as node 2 on ring 0: that node id belongs to another"));
  }
}

TEST(Identity, ARemovedNodeAndAnotherClusterAreDroppedAndNamed) {
  Story story{{.nodes = 4, .adjust = [](Machine machine, Boot& boot) {
                 if (machine == D) boot.cluster = 2;
                 if (machine < C)
                   std::erase_if(boot.node.peers,
                                 [](const auto& peer) { return peer.id == id(C); });
               }}};
  story.start_all();
  story.run_for(3s);
  EXPECT_TRUE(story.formed({A, B}));
  EXPECT_TRUE(story.said(A, "not in the node list"));
  EXPECT_TRUE(story.said(A, "another cluster"));
}

TEST(Identity, AReloadRemovesANodeAndTakesItBack) {
  Story story{{.srp = timers(100ms), .multicast = false}};
  story.form().chatter(1ms);
  for (const Machine machine : {A, B}) {
    engine::NodeSettings settings = story.boot(machine).node;
    settings.peers.pop_back();
    story.reconfigure(machine, settings);
  }
  EXPECT_TRUE(story.forms({A, B}, 150ms));
  story.run_for(500ms);
  for (const Machine machine : {A, B}) story.reconfigure(machine, story.boot(machine).node);
  story.expect_recovery(1s);
}

TEST(Identity, Release1WithAnotherStyleStaysApartAndTheLogSaysWhy) {
  Story story{{.rrp = {rrp::Style::active, 2}, .adjust = [](Machine machine, Boot& boot) {
                 if (machine != C) return;
                 boot.node.capabilities = {};
                 boot.node.rrp.style = rrp::Style::passive;
               }}};
  story.start_all();
  story.run_for(3s);
  EXPECT_TRUE(story.formed({A, B}));
  EXPECT_TRUE(story.said(A, "another rrp_mode, number of rings or netmtu"));
}

// With multicast, the node list need only have the addresses on one network.
TEST(Identity, AddressesThatTheListLacksAreLearntAndOutlastAReload) {
  Story story{{.rrp = {rrp::Style::passive, 2}, .adjust = [](Machine, Boot& boot) {
                 boot.node.learnt.set(1);
                 for (engine::ListedNode& peer : boot.node.peers) peer.addresses[1] = {};
               }}};
  story.form().chatter(1ms);
  story.run_for(1s);
  story.network().cut(0, any, any);
  story.run_for(2s);
  story.reconfigure(A, story.boot(A).node);
  EXPECT_TRUE(story.faulty(A, 0));
  EXPECT_FALSE(is_fault(story.path(A, B, 1).reason));
  story.expect_recovery(1s);
  EXPECT_THAT(story.new_views(A), IsEmpty());
}

TEST(Identity, ALearntAddressFollowsItsNodeToAnotherPort) {
  rrp::Redundancy rrp{{}, 1s, srp::Incarnation{1}};
  engine::AddressBook book{{.open = true}, rrp};
  drivers::Endpoint source = Cluster::address(0, B);
  const auto slot = std::get<std::size_t>(book.identify(0, source, id(B), srp::Incarnation{2}));
  source.port = 5407;
  book.identify(0, source, id(B), srp::Incarnation{2});
  EXPECT_EQ(book.address(slot, 0).port, 5407);
}

TEST(Identity, ARecordingOfSealedTrafficIsCountedAndDisturbsNothing) {
  Story story{{.adjust = [](Machine, Boot& boot) { boot.key = std::string(128, 'k'); }}};
  std::vector<std::pair<Packet, std::vector<std::byte>>> tape;
  story.drop([&](const Packet& packet) {
    tape.emplace_back(packet, std::vector(packet.datagram.begin(), packet.datagram.end()));
    return false;
  });
  story.form().send(A, "once");
  story.run_for(1ms);
  story.shut_down(C);
  story.run_for(10ms);
  story.start(C);
  story.run_for(10ms);
  ASSERT_TRUE(story.forms({A, B, C}, 1s));
  story.new_views(B);
  story.network().heal();

  for (auto& [packet, bytes] : tape) {
    packet.datagram = bytes;
    for (const Machine to : {A, B, C}) {
      if (to == packet.from) continue;
      packet.to = to;
      story.network().inject(packet, story.now() + 1ms);
    }
  }
  story.run_for(3s);
  EXPECT_THAT(story.new_views(B), IsEmpty());
  EXPECT_THAT(story.delivered(B), ElementsAre("once"));
  EXPECT_GT(story.drops(B, Drop::replayed), 100U);
}

TEST(Identity, ANodeRemovedAndTakenBackAtOnceMissesNothing) {
  Story story{{.nodes = 2, .rrp = {rrp::Style::passive, 2}}};
  story.form().run_for(60s);
  engine::NodeSettings settings = story.boot(A).node;
  settings.peers.clear();
  story.reconfigure(A, settings);
  story.run_for(10ms);
  story.reconfigure(A, story.boot(A).node);
  story.send(A, "still here");
  EXPECT_TRUE(story.delivers(B, 1, 500ms));

  story.run_for(100ms);
  story.network().cut(1, A, B);
  story.run_for(1s);
  EXPECT_EQ(story.path(B, A, 1).reason, rrp::Reason::probes_lag);
  EXPECT_THAT(story.new_views(B), IsEmpty());
}

void limit_frames_towards_c(Story& story, std::size_t network) {
  story.network().change(network, any, C, [](Link& link) { link.size_max = 1472; });
}

Options jumbo(rrp::Settings rrp = {}) {
  return {.rrp = rrp, .store_capacity = 256, .adjust = [](Machine, Boot& boot) {
            boot.datagram_max = 8972;
          }};
}

TEST(BlackHole, ANodeThatGetsOnlySmallFramesIsNotAdmittedAndTheLogGivesPeerAndSize) {
  Story story{jumbo()};
  limit_frames_towards_c(story, 0);
  story.start_all();
  story.run_for(5s);
  EXPECT_THAT(story.new_views(A), Each(testing::Not(Contains(C))));
  EXPECT_TRUE(story.formed({A, B}));
  EXPECT_TRUE(
      story.said(C, "to node 1 is FAULTY: small packets pass and full-size probes do not (8972"));
  story.network().heal();
  story.expect_recovery(1s);
}

TEST(BlackHole, OneThatOpensLaterPutsTheNodeOut) {
  Story story{jumbo()};
  limit_frames_towards_c(story.form(), 0);
  story.run_for(10s);
  EXPECT_THAT(story.new_views(A), ElementsAre(ElementsAre(A, B)));
  EXPECT_TRUE(story.said(C, "check the MTU"));
}

TEST(BlackHole, OnOneNetworkItCostsThatNetworkAloneAndStaysMarked) {
  Story story{jumbo({rrp::Style::passive, 2})};
  limit_frames_towards_c(story.form(), 1);
  story.run_for(5s);
  EXPECT_EQ(story.path(C, A, 1).reason, rrp::Reason::frames_too_large);
  EXPECT_EQ(story.path(C, A, 1).faults, 1U);
  for (int i = 0; i < 10; ++i) story.send(A, std::string(9000, 'x'));
  EXPECT_TRUE(story.delivers(C, 10, 200us));
  EXPECT_THAT(story.new_views(C), IsEmpty());
}

TEST(BlackHole, OneOnTheWayOutCostsTheOthersOneTimeout) {
  Story story{{.nodes = 4, .link = {.delay = 50us}}};
  story.form().chatter(20ms);
  story.network().change(any, D, any, [](Link& link) { link.size_max = 1400; });
  story.send(D, std::string(2000, 'x'));
  story.run_for(5s);
  EXPECT_THAT(story.new_views(A), ElementsAre(ElementsAre(A, B, C)));
  EXPECT_LT(story.take_longest_pause(A), 1300ms);
}

}  // namespace
}  // namespace rondo::sim
