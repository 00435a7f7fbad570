// What a node that restarts, hears badly or has a full disk may cost the others. SoundMajority
// throws if a sound node sees another leave or loses quorum, or if a blameless one is quarantined.

#include "tests/sim/pace.hpp"
#include "tests/sim/sound_majority.hpp"
#include "tests/sim/story.hpp"

namespace rondo::sim {
namespace {

// With the timers that a config file gives.
Options site(std::size_t nodes, Duration hop, std::uint64_t seed = 1, Duration token = 1s) {
  Options options{.nodes = nodes,
                  .seed = seed,
                  .srp = timers(token),
                  .link = {.delay = hop},
                  .multicast = false,
                  .store_capacity = 256,
                  .wall_clocks = true};
  options.rrp.token_expired_timeout = std::min<Duration>(47ms, token / 4);
  return options;
}

TEST(SickNode, ACleanRestartShowsNoOtherNodeAsDown) {
  for (int run = 0; run < 20; ++run) {
    SoundMajority cluster{site(5, 20ms, run), {E}};
    cluster.form({E});
    cluster.shut_down(E);
    cluster.run_for(run * 15ms);
    EXPECT_NO_THROW(cluster.recover()) << run;
    EXPECT_NO_THROW(cluster.check_no_timeouts()) << run;
  }
}

TEST(SoakSickNode, NodesThatJoinTogetherShowNoOtherNodeAsDown) {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    const std::vector<Machine> joiners{9, 10, 11, 12};
    SoundMajority cluster{site(12, 100us, seed), joiners};
    cluster.form({});
    Random random{seed};
    for (const Machine machine : joiners) {
      cluster.at(cluster.now() + random.up_to(100ms),
                 [&cluster, machine] { cluster.start(machine); });
    }
    EXPECT_NO_THROW(cluster.run_for(1s)) << seed;
    EXPECT_TRUE(cluster.formed(cluster.running())) << seed;
  }
}

TEST(SickNode, TwoJoinsCloseTogetherCostNoTimeout) {
  for (int run = 0; run < 40; ++run) {
    SoundMajority cluster{site(5, 20ms, run), {D, E}};
    cluster.form({});
    cluster.start(D);
    cluster.run_for(run * 5ms);
    cluster.recover();
    EXPECT_NO_THROW(cluster.check_no_timeouts()) << run;
  }
}

TEST(SickNode, ManyNodesThatStartAtOnceAtTwoSitesNeedNoTimeout) {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    Story story{site(9, 10us, seed)};
    for (Machine from = 1; from <= 9; ++from) {
      for (Machine to = 1; to <= 9; ++to)
        story.network().link(0, from, to).delay += (from + to) % 2 * 2ms;
    }
    story.start_all();
    EXPECT_TRUE(story.forms(story.running(), 500ms)) << seed;
  }
}

TEST(SickNode, TheLowestNodeHearsBadlyAndIsTheOneThatGoes) {
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    SoundMajority cluster{site(5, 200us, seed), {A}};
    cluster.form({A});
    cluster.blame(A);
    cluster.network().change(any, any, A, [](Link& link) { link.loss = 0.8; });
    EXPECT_NO_THROW(cluster.run_for(100s));
    EXPECT_TRUE(cluster.formed({B, C, D, E}));
    EXPECT_LT(cluster.longest_pause(), 1300ms) << seed;
    EXPECT_LT(cluster.time_paused(), 10s);
    EXPECT_NO_THROW(cluster.recover());
  }
}

// Its host is busy, so that a probe is late now and then. That is not why it failed.
TEST(SickNode, ANodeThatCrashedTwiceComesBackOverALinkThatIsNotPerfect) {
  for (const std::size_t nodes : {2, 3}) {
    Story story{site(nodes, 50us, 1, 3s)};
    story.form();
    for (int crash = 0; crash < 2; ++crash) {
      ASSERT_TRUE(story.forms(story.running(), 1s));
      story.crash(B);
      story.run_for(100ms);
      story.start(B);
      story.run_for(100ms);
    }
    for (int pause = 0; pause < 20; ++pause) {
      story.pause(B, 80ms);
      story.run_for(200ms);
    }
    EXPECT_TRUE(story.formed(story.running())) << nodes;
  }
}

TEST(SickNode, CleanRestartsEarnNoQuarantine) {
  Story story{site(3, 40ms)};
  story.form();
  for (int restart = 0; restart < 5; ++restart) {
    story.run_for(2s);
    story.shut_down(C);
    story.run_for(100ms);
    story.start(C);
    story.run_for(1ms);
    EXPECT_TRUE(story.forms({A, B, C}, 1500ms)) << restart;
  }
}

TEST(SickNode, OnlyTheNodeThatKeepsDroppingOutIsQuarantined) {
  Story story{site(3, 200us)};
  story.form();
  for (int cut = 0; cut < 3; ++cut) {
    ASSERT_TRUE(story.forms({A, B, C}, 10s));
    story.isolate(A);
    story.run_for(2s);
    story.isolate(A, false);
  }
  story.run_for(500ms);
  EXPECT_THAT(machines_of(story.ring_status(A).quarantined), IsEmpty());
  EXPECT_THAT(machines_of(story.ring_status(B).quarantined), ElementsAre(A));
  EXPECT_THAT(machines_of(story.ring_status(C).quarantined), ElementsAre(A));
  story.expect_recovery(5s);
}

TEST(SickNode, AFullDiskKeepsNoRestartedNodeOut) {
  Story story{site(3, 200us)};
  story.form().set_disk(B, 1ms, true);
  story.shut_down(C);
  story.run_for(10s);
  story.start(C);
  story.run_for(1ms);
  EXPECT_TRUE(story.forms({A, B, C}, 500ms));
}

TEST(SickNode, ASenderThatFillsASlowCableIsNotSick) {
  Story story{site(3, 200us)};
  set_rate(story, 0, 10);
  EXPECT_GT(measure_throughput(story.form(), 1, 1s, 20s), 750);
  EXPECT_THAT(story.new_views(B), IsEmpty());
}

TEST(SoakSickNode, ATokenOfTenMillisecondsEvictsNobodyInAnHourAndSurvivesACrash) {
  Options options = site(3, 50us, 1, 10ms);
  options.link.jitter = 25us;
  options.link.loss = 0.0005;
  options.srp.seqno_unchanged_const = 2;
  options.srp.seqno_unchanged_timeout = 0ns;
  options.log_messages = false;
  Story story{options};
  story.form().chatter(20ms);
  story.run_for(1h);
  for (const Machine machine : story.running()) EXPECT_THAT(story.new_views(machine), IsEmpty());

  story.chatter(200us);
  story.run_for(10ms);
  story.take_longest_pause(B);
  story.crash(A);
  story.run_for(100ms);
  EXPECT_THAT(story.new_views(B), ElementsAre(ElementsAre(B, C)));
  EXPECT_LT(story.take_longest_pause(B), 13ms);
}

}  // namespace
}  // namespace rondo::sim
