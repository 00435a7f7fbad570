#include "tests/sim/story.hpp"

namespace rondo::sim {
namespace {

using testing::Each;
using testing::IsSupersetOf;

TEST(Membership, NodesStartInAnyOrderAndFindEachOther) {
  for (const bool multicast : {true, false}) {
    std::vector<Machine> order{A, B, C};
    do {
      Story story{{.multicast = multicast}};
      for (const Machine machine : order) {
        story.start(machine);
        EXPECT_TRUE(story.forms(story.running(), 50ms));
        story.run_for(300ms);
      }
    } while (std::ranges::next_permutation(order).found);
  }
}

TEST(Membership, WithNoNodeListMulticastFindsEveryoneOnEveryRing) {
  Story story{{.nodes = 4, .rrp = {rrp::Style::passive, 2}, .open = true}};
  story.form().run_for(2s);
  EXPECT_FALSE(is_fault(story.path(A, D, 1).reason));
  story.expect_recovery(1s);
}

TEST(Membership, NodesListedByAddressAloneLearnEachOthersIds) {
  Story story{{.multicast = false, .adjust = [](Machine, Boot& boot) {
                 for (auto& peer : boot.node.peers) peer.id = srp::NodeId::nobody;
               }}};
  story.form().expect_recovery(1s);
}

TEST(Membership, ACrashStallsTheSurvivorsForLittleMoreThanTheTokenTimeout) {
  for (const Machine victim : {A, B, D}) {
    Story story{{.nodes = 4, .seed = victim}};
    story.form().chatter(500us);
    story.run_for(victim * 37ms);
    story.crash(victim);
    story.run_for(1500ms);
    EXPECT_THAT(story.new_views(C), ElementsAre(story.running()));
    EXPECT_LE(story.take_longest_pause(C), 1300ms);
    for (const Machine machine : story.running()) {
      EXPECT_TRUE(story.said(machine, "node " + std::to_string(victim) + " is silent"));
    }
  }
}

TEST(Membership, ACleanShutdownCostsNoTimeoutAndNoQuarantine) {
  Story story{{}};
  story.form();
  for (int round = 0; round < 5; ++round) {
    story.shut_down(A);
    EXPECT_TRUE(story.forms({B, C}, 5ms));
    story.start(A);
    EXPECT_TRUE(story.forms({A, B, C}, 300ms));
  }
}

TEST(Membership, BothSidesOfAPartitionGoOnAndMergeWhetherIdleOrBusy) {
  for (const bool busy : {false, true}) {
    for (const bool multicast : {true, false}) {
      Story story{{.srp = timers(100ms), .multicast = multicast, .log_messages = !busy}};
      if (story.form(); busy) story.chatter(20us);
      story.isolate(C);
      ASSERT_TRUE(story.forms({A, B}, 130ms));
      ASSERT_TRUE(story.forms({C}, 30ms));
      story.run_for(300ms);
      story.isolate(C, false);
      EXPECT_TRUE(story.forms({A, B, C}, 60ms));
    }
  }
}

TEST(Membership, ACutBetweenTwoOfFourSettlesOnTheSameThreeEveryTime) {
  for (Machine low = A; low <= D; ++low) {
    for (Machine high = low + 1; high <= D; ++high) {
      Story story{{.nodes = 4, .seed = low * 4 + high, .srp = timers(100ms)}};
      story.form().chatter(2ms);
      story.network().separate(low, high);
      story.run_for(250ms);
      std::vector<Machine> three = story.running();
      std::erase(three, high);
      story.take_longest_pause(low);
      story.run_for(2s);
      EXPECT_THAT(story.new_views(low), ElementsAre(three));
      EXPECT_TRUE(story.formed({high}));
      EXPECT_LT(story.take_longest_pause(low), 5ms);

      story.network().heal();
      story.expect_recovery(200ms);
    }
  }
}

TEST(Membership, AWorkingRingIsNotBrokenUpForAnotherOfTheSameSize) {
  Story story{{.srp = timers(100ms)}};
  story.network().separate(A, B);
  story.start(B);
  story.start(C);
  ASSERT_TRUE(story.forms({B, C}, 1s));
  story.new_views(B);
  story.start(A);
  story.run_for(5s);
  EXPECT_THAT(story.new_views(B), IsEmpty());
}

TEST(Membership, TwoPairsGiveWayToALargerSetThatCanTalk) {
  Story story{{.nodes = 4, .srp = timers(100ms)}};
  for (const Machine a : {A, C}) {
    for (const Machine b : {B, D}) story.network().separate(a, b);
  }
  story.start_all();
  ASSERT_TRUE(story.forms({A, C}, 1s) && story.forms({B, D}, 1s));
  story.network().heal();
  story.network().separate(A, B);
  EXPECT_TRUE(story.forms({A, C, D}, 1s));
}

TEST(SoakMembership, AnyNetworkThatHoldsStillGivesRingsThatHoldStill) {
  for (std::uint64_t seed = 1; seed <= 60; ++seed) {
    Random random{seed};
    Story story{{.nodes = random.between(3, 8),
                 .seed = seed,
                 .srp = timers(20ms),
                 .link = {.delay = 30us},
                 .store_capacity = 64}};
    story.form();
    for (std::size_t cuts = random.between(1, 10); cuts > 0; --cuts) {
      const std::size_t nodes = story.options().nodes;
      story.network().cut(any, random.between(1, nodes), random.between(1, nodes));
    }
    story.run_for(400ms);
    for (const Machine machine : story.running()) story.new_views(machine);
    story.run_for(1500ms);
    for (const Machine machine : story.running()) {
      EXPECT_THAT(story.new_views(machine), IsEmpty()) << "seed " << seed;
      EXPECT_TRUE(story.formed(machines_of(story.status(machine).srp.members))) << "seed " << seed;
    }
  }
}

TEST(Membership, ANodeThatSendsButCannotHearLeavesAloneAndStaysOut) {
  for (const Machine deaf : {A, E}) {
    Story story{{.nodes = 5, .srp = timers(100ms)}};
    story.form().network().cut(any, any, deaf);
    story.run_for(5s);
    std::vector<Machine> others = story.running();
    std::erase(others, deaf);
    EXPECT_THAT(story.new_views(B), ElementsAre(others));
  }
}

TEST(SoakMembership, AFlappingNodeIsKeptOutUntilItHoldsStill) {
  Story story{{.nodes = 5, .srp = timers(100ms)}};
  story.form().chatter(10ms);
  for (int flap = 0; flap < 100; ++flap) {
    story.isolate(E);
    story.run_for(150ms);
    story.isolate(E, false);
    story.run_for(150ms);
  }
  const auto views = story.new_views(A);
  EXPECT_LE(views.size(), 7U);
  EXPECT_THAT(views, Each(IsSupersetOf({A, B, C, D})));
  story.expect_recovery(2s);
}

TEST(Membership, AnAccusationThatArrivesAfterTheHealingKeepsNobodyApart) {
  Story story{{.srp = timers(100ms)}};
  story.form();
  std::vector<std::vector<std::byte>> joins;
  story.drop([&](const Packet& packet) {
    if (packet.is(Kind::join) && packet.from == B) {
      joins.emplace_back(packet.datagram.begin(), packet.datagram.end());
    }
    return false;
  });
  story.crash(C);
  story.network().separate(A, B);
  story.run_for(150ms);
  ASSERT_TRUE(story.formed({A}) && story.formed({B}));
  ASSERT_THAT(joins, testing::Not(IsEmpty()));

  story.network().heal();
  for (int i = 0; i < 500; ++i) {
    story.network().inject({0, B, A, true, joins[i % joins.size()]}, story.now() + i * 1ms);
  }
  ASSERT_TRUE(story.forms({A, B}, 400ms));
  story.new_views(A);
  story.run_for(1s);
  EXPECT_THAT(story.new_views(A), IsEmpty());
}

TEST(Membership, ARepresentativeThatRestartsAtOnceIsSeenToLeaveAndJoin) {
  Story story{{}};
  story.form().send_many(A, 20'000);
  ASSERT_TRUE(story.delivers(C, 20'000, 1s));
  const srp::RingId before = story.status(A).srp.ring;
  story.crash(A);
  story.start(A);
  story.run_for(1ms);
  ASSERT_TRUE(story.forms({A, B, C}, 1300ms));

  EXPECT_GT(story.status(A).srp.ring.seq, before.seq);
  EXPECT_THAT(story.new_views(A), ElementsAre(ElementsAre(A), ElementsAre(A, B, C)));
  EXPECT_TRUE(story.said(B, "node 1 has restarted"));
  const auto& seen = story.texts(B).configurations;
  EXPECT_THAT(machines_of(seen.front().left), ElementsAre(A));
  EXPECT_THAT(machines_of(seen.back().joined), ElementsAre(A));
}

TEST(Membership, ARingSequenceIsOnDiskBeforeItIsUsed) {
  Story story{{.nodes = 2, .disk_delay = 300ms}};
  story.set_stored_ceiling(A, 1'000'000);
  story.start_all();
  story.run_for(290ms);
  EXPECT_TRUE(story.formed({B}));
  ASSERT_TRUE(story.forms({A, B}, 100ms));
  story.crash(B);
  story.start(B);
  story.run_for(0ms);
  EXPECT_GT(story.status(B).srp.ring.seq, story.texts(A).configurations.back().ring.seq);
}

TEST(Membership, ARingIdIsNewEvenWithNoDiskAndNoClock) {
  Cluster cluster{{.nodes = 1}};
  cluster.start(A);
  const srp::RingId first = cluster.status(A).srp.ring;
  cluster.crash(A);
  cluster.set_stored_ceiling(A, 0);
  cluster.start(A);
  EXPECT_EQ(cluster.status(A).srp.ring.seq, first.seq);
  EXPECT_NE(cluster.status(A).srp.ring, first);
}

TEST(Pause, AShortOneEvictsNobodyAndALongOneNeverPartsTheOthers) {
  for (const Duration pause : {400ms, 900ms, 3000ms}) {
    Story story{{}};
    story.form().chatter(5ms);
    story.run_for(10ms);
    story.pause(A, pause);
    story.run_for(pause + 500ms);
    const auto views = story.new_views(B);
    EXPECT_THAT(views, Each(IsSupersetOf({B, C})));
    EXPECT_EQ(views.empty(), pause < 1s);
    EXPECT_EQ(story.status(A).srp.counters.stalls, pause > 500ms ? 1U : 0U);
    story.expect_recovery(1s);
  }
}

// The protocol has no wall clock to be stepped; a leap of the monotonic one looks like a pause.
TEST(Pause, AClockThatLeapsAnHourChangesNoView) {
  Story story{{}};
  story.form().chatter(5ms);
  story.jump_clock(B, 1h);
  story.run_for(2500ms);
  EXPECT_EQ(story.status(B).srp.counters.stalls, 1U);
  EXPECT_THAT(story.new_views(A), IsEmpty());
}

TEST(Timers, AConsensusShorterThanTokenSplitsNothingWhenTheCommitTokenIsLost) {
  srp::Settings settings = timers(100ms);
  settings.consensus = 50ms;
  Story story{{.nodes = 4, .srp = settings}};
  for (const Machine machine : {A, B, C}) story.start(machine);
  ASSERT_TRUE(story.forms({A, B, C}, 1s));
  story.new_views(C);
  story.drop([doomed = std::optional<srp::RingId>{}](const Packet& packet) mutable {
    const auto page = srp::decode_commit(packet.body());
    if (!page || packet.from != B) return false;
    doomed = doomed.value_or(page->ring);
    return page->ring == doomed;
  });
  story.start(D);
  story.run_for(1s);
  EXPECT_THAT(story.new_views(C), ElementsAre(ElementsAre(A, B, C, D)));
}

TEST(Timers, NodesWithUnequalTokensGoByTheLongest) {
  Story story{{.adjust = [](Machine machine, Boot& boot) {
    boot.node.srp = timers(machine == A ? 3000ms : 100ms);
  }}};
  story.form().run_for(20s);
  EXPECT_THAT(story.new_views(B), IsEmpty());
}

TEST(SoakMembership, ManyNodesStartedAtOnceFormOneRingThroughShortQueues) {
  for (const std::size_t nodes : {32U, 64U}) {
    Story story{{.nodes = nodes, .store_capacity = 256}};
    for (Machine machine = 1; machine <= nodes; ++machine) {
      story.network().queue(0, machine) = {.per_packet = 5us, .capacity = 64};
    }
    std::size_t announcements = 0;
    story.drop([&](const Packet& packet) {
      announcements += packet.to == A && (packet.is(Kind::join) || packet.is(Kind::beacon)) ? 1 : 0;
      return false;
    });
    story.start_all();
    ASSERT_TRUE(story.forms(story.running(), 1s));
    EXPECT_LT(announcements, 60 * nodes);
    story.expect_recovery(1s);

    story.crash(17);
    EXPECT_TRUE(story.forms(story.running(), 1300ms));
  }
}

TEST(Membership, ACutOfUnicastOneWayCostsOneOfItsEnds) {
  Story story{{.nodes = 4, .srp = timers(100ms)}};
  story.form().chatter(2ms);
  story.drop(
      [](const Packet& packet) { return !packet.multicast && packet.from == B && packet.to == C; });
  story.run_for(1s);
  EXPECT_THAT(story.new_views(A), ElementsAre(ElementsAre(A, B, D)));
  EXPECT_LT(story.take_longest_pause(A), 160ms);
}

TEST(Membership, SurvivorsDoNotWaitForTheirDisksWhenAPeerRestarts) {
  Story story{{.disk_delay = 3s}};
  story.form().chatter(5ms);
  story.crash(C);
  story.start(C);
  story.run_for(4s);
  EXPECT_LT(story.take_longest_pause(A), 100ms);
  EXPECT_TRUE(story.formed({A, B, C}));
}

TEST(Membership, TheOnlyNodeThatRemembersAFlapperIsNotDroppedForIt) {
  Story story{{.nodes = 4, .srp = timers(100ms)}};
  for (int flap = 0; flap < 2; ++flap) {
    story.form().crash(C);
    story.crash(D);
    ASSERT_TRUE(story.forms({A, B}, 1s));
  }
  story.shut_down(B);
  story.start(B);
  story.run_for(50ms);
  ASSERT_TRUE(story.formed({A, B}));
  story.new_views(A);
  story.start_all();
  story.run_for(2s);
  EXPECT_THAT(story.new_views(A), Each(IsSupersetOf({A, B})));
  EXPECT_TRUE(story.formed({A, B, C, D}));
}

TEST(Membership, AnAbsurdRingSequenceIsNotStored) {
  Story story{{.srp = timers(100ms)}};
  story.set_stored_ceiling(C, (1UL << 62) - 3);
  story.start_all();
  story.run_for(1s);
  for (const Machine machine : {A, B, C}) story.crash(machine);
  story.start(A);
  story.start(B);
  EXPECT_TRUE(story.forms({A, B}, 1s));
}

TEST(Membership, OldStrikesAreForgiven) {
  Story story{{.srp = timers(100ms)}};
  for (int flap = 0; flap < 3; ++flap) {
    story.form().crash(C);
    ASSERT_TRUE(story.forms({A, B}, 1s));
  }
  story.form().run_for(7s);
  for (const auto stop : {&Cluster::shut_down, &Cluster::crash}) {
    (story.*stop)(C);
    ASSERT_TRUE(story.forms({A, B}, 1s));
    story.start(C);
    EXPECT_TRUE(story.forms({A, B, C}, 30ms));
  }
}

void reload_token(Story& story, Machine machine, Duration token) {
  engine::NodeSettings settings = story.boot(machine).node;
  settings.srp = timers(token);
  story.reconfigure(machine, settings);
}

TEST(Timers, ChangingTokenByReloadChangesNoView) {
  using Change = std::pair<Duration, Duration>;
  for (const auto& [from, to] : {Change{30s, 100ms}, Change{100ms, 30s}}) {
    for (const Duration between : {0ms, 1300ms}) {
      for (const auto& order : {std::vector{A, B, C}, std::vector{C, B, A}}) {
        Story story{{.srp = timers(from)}};
        story.form().run_for(3s);
        for (const Machine machine : order) {
          reload_token(story, machine, to);
          story.run_for(between);
        }
        story.run_for(40s);
        EXPECT_THAT(story.new_views(B), IsEmpty());
        EXPECT_EQ(story.total(&srp::Counters::stalls), 0U);
      }
    }
  }
}

TEST(Timers, ALoweredTokenOutlastsTheLossOfItsFirstProbesOrBeacons) {
  for (const Kind lost : {Kind::beacon, Kind{16}}) {
    Story story{{.srp = timers(30s)}};
    story.form().run_for(3s);
    const Instant until = story.now() + 30ms;
    story.drop([&](const Packet& packet) { return packet.is(lost) && story.now() < until; });
    for (const Machine machine : {A, B, C}) reload_token(story, machine, 100ms);
    story.run_for(10s);
    EXPECT_THAT(story.new_views(B), IsEmpty());
  }
}

TEST(Timers, ALoweredTokenFindsACrashInTheNewTime) {
  for (const Machine victim : {A, C}) {
    Story story{{.srp = timers(30s)}};
    story.form().run_for(3s);
    for (const Machine machine : {A, B, C}) reload_token(story, machine, 100ms);
    story.run_for(20ms);
    story.crash(victim);
    EXPECT_TRUE(story.forms(story.running(), 130ms));
  }
}

}  // namespace
}  // namespace rondo::sim
