// The best network sets the pace, and one that is merely slow is not called faulty.

#include "tests/sim/pace.hpp"

#include "tests/sim/story.hpp"

namespace rondo::sim {
namespace {

constexpr rrp::Settings one_network{};
constexpr rrp::Settings both_active{.style = rrp::Style::active, .networks = 2};
constexpr rrp::Settings both_passive{.style = rrp::Style::passive, .networks = 2};
constexpr rrp::Settings with_backup{
    .style = rrp::Style::passive, .networks = 2, .priorities = {2, 1}};

Options lan(std::size_t nodes, const rrp::Settings& rrp, Duration token = 1s) {
  Options options{.nodes = nodes,
                  .srp = timers(token),
                  .rrp = rrp,
                  .link = {.delay = 50us},
                  .multicast = false,
                  .log_messages = false};
  options.rrp.token_expired_timeout = std::min<Duration>(47ms, token / 4);
  return options;
}

// The latency once the second network, if there is one, is slower `by` this much.
Duration latency_with_delay(const Options& options, Duration by) {
  Story story{options};
  story.form().network().change(1, any, any, [by](Link& link) { link.delay += by; });
  const Duration latency = measure_latency(story, options.srp.token * 2, options.srp.token, 1ms);
  EXPECT_EQ(story.path_faults(), 0U);
  EXPECT_THAT(story.new_views(A), IsEmpty());
  if (options.rrp.networks > 1) {
    EXPECT_TRUE(story.path(A, B, 1).slow && !story.path(A, B, 0).slow);
    EXPECT_TRUE(story.said(A, "ring 1 to node 2 is slow"));
  }
  return latency;
}

// In Mbit/s of messages, in each of six half seconds.
std::vector<double> rates_with(const rrp::Settings& rrp, double first, double second,
                               bool multicast = false) {
  Options options = lan(3, rrp);
  options.multicast = multicast;
  Story story{options};
  set_rate(story, 0, first);
  if (rrp.networks > 1) set_rate(story, 1, second);
  measure_throughput(story.form(), 1, 3s, 1ms);
  std::vector<double> rates(6);
  for (double& rate : rates) rate = measure_throughput(story, 1, 0s, 500ms) * 1538 * 8 / 1e6;
  EXPECT_FALSE(story.faulty(A, 0) || story.faulty(A, 1));
  return rates;
}

// The fewest of their messages that a network carries, as a share of the most.
double evenness_of_bursts(Story& story, std::size_t networks, int bursts) {
  std::array<double, rrp::max_networks> messages{};
  story.drop([&](const Packet& packet) {
    messages[packet.network] += packet.is(Kind::message) ? 1 : 0;
    return false;
  });
  for (int burst = 0; burst < bursts; ++burst) {
    story.send_many(A, 200);
    story.run_for(30ms);
  }
  story.network().filter = nullptr;
  const auto [fewest, most] = std::ranges::minmax(std::span{messages}.first(networks));
  return fewest / most;
}

TEST(Pace, ASlowSecondNetworkDoesNotHoldUpSixteenNodes) {
  const Duration alone = latency_with_delay(lan(16, one_network, 100ms), 7ms);
  for (const rrp::Settings& rrp : {both_active, both_passive}) {
    EXPECT_LT(latency_with_delay(lan(16, rrp, 100ms), 7ms), alone * 1.1);
  }
}

TEST(Pace, AFarSecondNetworkAddsNoLatency) {
  const Duration alone = latency_with_delay(lan(2, one_network), 15ms);
  for (const rrp::Settings& rrp : {both_active, both_passive, with_backup}) {
    EXPECT_LT(latency_with_delay(lan(2, rrp), 15ms), alone * 1.1);
  }
}

TEST(Pace, DelayAloneMarksNoNetwork) {
  for (const rrp::Settings& rrp : {both_active, both_passive}) {
    Story story{lan(3, rrp)};
    story.form().network().change(1, any, any, [](Link& link) { link.delay += 80ms; });
    for (int burst = 0; burst < 100; ++burst) {
      story.send_many(A, 50);
      story.run_for(200ms);
    }
    EXPECT_EQ(story.delivered(B).size(), 5000U);
    EXPECT_EQ(story.path_faults(), 0U);
  }
}

TEST(SoakPace, ATenMegabitBackupCostsAGigabitNetworkUnderATenth) {
  const double alone = rates_with(one_network, 1000, 0)[0];
  for (const rrp::Settings& rrp : {both_active, both_passive, with_backup}) {
    EXPECT_THAT(rates_with(rrp, 1000, 10), testing::Each(testing::Gt(0.9 * alone)));
  }
}

TEST(Pace, CopiesThatOvertakeAQueuedTokenDoNotKeepItsResendTimerShort) {
  Options options = lan(3, with_backup, 100ms);
  options.multicast = true;
  options.srp.max_messages = 26;
  options.srp.accelerated_window = 6;
  Story story{options};
  set_rate(story, 0, 100);
  set_rate(story, 1, 30);
  story.form();
  measure_throughput(story, 3, 500ms, 1ms);
  const std::uint64_t resends = story.ring_status(A).counters.token_resends;
  measure_throughput(story, 3, 0ms, 500ms);
  EXPECT_EQ(story.ring_status(A).counters.token_resends, resends);
  EXPECT_GT(story.ring_status(A).rotation, 5ms);
}

TEST(SoakPace, PassiveWeighsNetworksByWhatTheyCarry) {
  EXPECT_THAT(rates_with(both_passive, 100, 100), testing::Each(testing::Gt(190)));
  for (const bool multicast : {false, true})
    EXPECT_THAT(rates_with(both_passive, 100, 30, multicast), testing::Each(testing::Gt(110)));
}

TEST(SoakPace, QueuesThatOverflowOnEqualNetworksCostNeitherItsShare) {
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    Options options = lan(3, both_passive);
    options.seed = seed;
    options.link.jitter = 100us;
    Story story{options};
    for (const Machine machine : {A, B, C}) {
      for (std::size_t network = 0; network < 2; ++network) {
        story.network().queue(network, machine) = {.megabits = 100, .capacity = 40 + 8 * seed};
      }
    }
    // One network could bring a node 8,100 packets a second, to which it adds half as many.
    EXPECT_GT(measure_throughput(story.form(), 3, 3s, 3s), 1.4 * 12'200) << seed;
  }
}

// Whatever such a host sends second is late, through no fault of that network.
TEST(Pace, ABusyHostLeavesEqualNetworksEqualShares) {
  for (std::uint64_t seed = 1; seed <= 12; ++seed) {
    Options options = lan(3, {.style = rrp::Style::passive, .networks = 2 + seed % 3});
    options.seed = seed;
    options.flush_time = seed % 2 == 0 ? 200us : 1ms;
    Story story{options};
    story.form().run_for(2s);
    EXPECT_GT(evenness_of_bursts(story, options.rrp.networks, 30), 0.9) << seed;
  }
}

TEST(Pace, ABusyHostWithOneNetworkMoreThanItsPeerLeavesEqualShares) {
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    Options options = lan(2, {.style = rrp::Style::passive, .networks = 3});
    options.seed = seed;
    options.flush_time = 300us;
    options.adjust = [](Machine machine, Boot& boot) {
      if (machine == B) boot.node.rrp.networks = 2;
    };
    Story story{options};
    story.form().run_for(2s);
    EXPECT_GT(evenness_of_bursts(story, 2, 100), 0.9) << seed;
  }
}

TEST(Pace, ALightSenderKeepsOffAFarNetworkWhileTheNearOneHasAQueueAtTimes) {
  Story story{lan(3, both_passive)};
  story.form().network().change(1, any, any, [](Link& link) { link.delay += 2ms; });
  story.run_for(2s);
  std::size_t on_far = 0;
  story.network().filter = [&](const Packet& packet) {
    on_far += packet.network == 1 && packet.is(Kind::message) ? 1 : 0;
    const bool queued = packet.network == 0 && rrp::is_probe(packet.body()) &&
                        story.now().time_since_epoch() % 500ms < 150ms;
    return Fate{.delay = queued ? 3ms : 0ms};
  };
  for (int message = 0; message < 50; ++message) {
    story.send(A, "rare");
    story.run_for(60ms);
  }
  EXPECT_EQ(on_far, 0U);
}

// The beacons of a start come by the fast network at once, and by the other over several periods.
TEST(Pace, OldBeaconsOnALateNetworkMarkNoOther) {
  for (Duration late = 100ms; late < 450ms; late += 20ms) {
    Story story{lan(3, both_passive, 3s)};
    story.form().run_for(5ms);
    story.network().change(1, any, any, [late](Link& link) { link.delay = late; });
    story.run_for(2s);
    for (const Machine machine : {A, B, C}) {
      for (const Machine peer : {A, B, C}) {
        if (peer == machine) continue;
        EXPECT_EQ(story.path(machine, peer, 0).faults, 0U) << late / 1ms;
      }
    }
  }
}

TEST(Pace, ANetworkThatComesUpLateSoonHasItsWholeShare) {
  for (const rrp::Settings& rrp : {both_active, both_passive}) {
    for (Duration late = 20ms; late < 300ms; late += 40ms) {  // Too soon for a mark.
      Story story{lan(2, rrp)};
      story.network().cut(1, any, any);
      story.form().run_for(late);
      story.network().heal();
      story.run_for(100ms);
      EXPECT_GT(evenness_of_bursts(story, 2, 3), 0.9) << late / 1ms;
    }
  }
}

TEST(Pace, ABackupIsIdleUntilItIsNeededAndAgainAfterwards) {
  Story story{lan(5, with_backup)};
  std::size_t on_backup = 0;
  const auto carried_in = [&](Duration time) {
    on_backup = 0;
    story.run_for(time);
    return on_backup;
  };
  story.form().drop([&](const Packet& packet) {
    on_backup += packet.network == 1 && packet.is(Kind::message) ? 1 : 0;
    return false;
  });
  story.chatter(5ms);
  EXPECT_EQ(carried_in(1s), 0U);

  story.network().cut(0, any, any);
  story.run_for(1s);
  EXPECT_TRUE(story.faulty(A, 0));
  EXPECT_LT(story.take_longest_pause(B), 300ms);
  EXPECT_GT(carried_in(100ms), 300U);

  story.network().cut(0, any, any, false);
  story.run_for(2s);
  EXPECT_EQ(carried_in(1s), 0U);
  EXPECT_THAT(story.new_views(B), IsEmpty());
}

TEST(Pace, AnIdleRingOutlivesTheLossOfItsPreferredNetwork) {
  Story story{lan(9, with_backup)};
  story.form().run_for(1s);
  story.network().cut(0, any, any);
  story.run_for(3s);
  EXPECT_THAT(story.new_views(B), IsEmpty());
}

TEST(Pace, ACutUnderTheStrictWaitReformsNoRing) {
  rrp::Settings rrp = both_active;
  rrp.token_wait = rrp::TokenWait::strict;
  for (std::size_t network = 0; network < 2; ++network) {
    Story story{lan(5, rrp, 100ms)};
    story.form().chatter(1ms);
    story.network().cut(network, any, any);
    story.run_for(1s);
    EXPECT_TRUE(story.faulty(A, network));
    EXPECT_THAT(story.new_views(A), IsEmpty());
  }
}

}  // namespace
}  // namespace rondo::sim
