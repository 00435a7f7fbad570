#include <set>

#include "tests/sim/story.hpp"

namespace rondo::sim {
namespace {

using rrp::Reason;
using rrp::Style;

constexpr rrp::Settings active{Style::active, 2};
constexpr rrp::Settings strict{
    .style = Style::active, .networks = 2, .token_wait = rrp::TokenWait::strict};
constexpr rrp::Settings passive{Style::passive, 2};
constexpr rrp::Settings passive_of_four{Style::passive, 4};
constexpr rrp::Settings two_of_three{Style::active_passive, 3, 2};

std::string style_name(const testing::TestParamInfo<rrp::Settings>& info) {
  const std::array names{"None", "Active", "Passive", "ActivePassive"};
  const bool is_strict = info.param.token_wait == rrp::TokenWait::strict;
  return names.at(static_cast<int>(info.param.style)) + std::to_string(info.param.networks) +
         (is_strict ? "Strict" : "");
}

// Counts the original messages from A to B on each network.
void count_data(Story& story, std::array<int, 4>& counts) {
  story.drop([&counts](const Packet& packet) {
    if (packet.is(Kind::message) && packet.from == A && packet.to == B) ++counts.at(packet.network);
    return false;
  });
}

void slow_down(Story& story, std::size_t network, Duration by) {
  story.network().change(network, any, any, [by](Link& link) { link.delay += by; });
}

void set_loss(Story& story, std::size_t network, double loss) {
  story.network().change(network, any, any, [loss](Link& link) { link.loss = loss; });
}

// Gives every port a gigabit's worth of full frames, so that a flood has a rate.
void limit_rate(Story& story, Duration per_packet) {
  for (std::size_t network = 0; network < story.options().rrp.networks; ++network) {
    for (const Machine machine : story.running())
      story.network().queue(network, machine).per_packet = per_packet;
  }
}

bool all_call_it(Story& story, std::size_t network, bool faulty, Duration limit) {
  return story.run_until(
      [&] {
        return std::ranges::all_of(story.running(), [&](Machine machine) {
          return story.faulty(machine, network) == faulty;
        });
      },
      limit, 5ms);
}

TEST(Styles, EachPutsAMessageOnItsShareOfTheNetworks) {
  const auto spread = [](const rrp::Settings& settings) {
    Story story{{.rrp = settings}};
    std::array<int, 4> counts{};
    count_data(story.form(), counts);
    story.send_many(A, 120);
    EXPECT_TRUE(story.delivers(B, 120, 10ms));
    return counts;
  };
  EXPECT_THAT(spread({}), ElementsAre(120, 0, 0, 0));
  EXPECT_THAT(spread(active), ElementsAre(120, 120, 0, 0));
  EXPECT_THAT(spread(passive), ElementsAre(60, 60, 0, 0));
  EXPECT_THAT(spread(passive_of_four), ElementsAre(30, 30, 30, 30));
  EXPECT_THAT(spread(two_of_three), ElementsAre(80, 80, 80, 0));
}

TEST(Styles, PassiveTokensAlternateAndALostOneIsResentOnAnotherNetwork) {
  Story story{{.rrp = passive, .features = without(srp::Feature::piggyback)}};
  std::string networks;
  story.form().drop([&](const Packet& packet) {
    if (!packet.is(Kind::token) || packet.from != A) return false;
    networks += std::to_string(packet.network);
    return networks.size() == 5;
  });
  story.send(A, "wake");
  story.run_for(1ms);
  EXPECT_THAT(networks,
              testing::AnyOf(testing::StartsWith("0101001"), testing::StartsWith("1010101")));
}

class EachStyle : public testing::TestWithParam<rrp::Settings> {};
using SoakEachStyle = EachStyle;
INSTANTIATE_TEST_SUITE_P(Networks, EachStyle,
                         testing::Values(active, strict, passive, passive_of_four, two_of_three),
                         style_name);
INSTANTIATE_TEST_SUITE_P(Networks, SoakEachStyle, testing::Values(active, passive, two_of_three),
                         style_name);

TEST_P(EachStyle, DeliversEachMessageOnce) {
  Story story{{.rrp = GetParam(), .link = {.jitter = 40us, .duplication = 0.2}}};
  story.form().send_many(A, 500);
  story.run_for(100ms);
  EXPECT_EQ(story.delivered(B).size(), 500U);
  EXPECT_GT(story.total(&srp::Counters::duplicates), 0U);
}

TEST_P(EachStyle, NeverRequestsAMessageThatIsMerelyLateOnAnotherNetwork) {
  // With SRP's own patience off, only RRP's holding the token can prevent it.
  Story story{{.srp = {.miss_count_const = 1, .reorder_allowance = 0ns},
               .rrp = GetParam(),
               .features = without(srp::Feature::piggyback)}};
  slow_down(story, 1, 1ms);
  story.form().run_for(200ms);
  if (GetParam().style == Style::active) {
    story.drop(
        [](const Packet& packet) { return packet.is(Kind::message) && packet.network == 0; });
  }
  story.chatter(100us);
  story.run_for(200ms);
  EXPECT_GT(story.total(&srp::Counters::delivered), 10'000U);
  EXPECT_EQ(story.total(&srp::Counters::requests), 0U);
}

TEST_P(EachStyle, KeepsASlowNetworkInStep) {
  Story story{{.rrp = GetParam(), .log_messages = false}};
  limit_rate(story.form(), 4us);
  Queue& slow = story.network().queue(1, B);
  slow = {.per_packet = 20us, .capacity = 1'000'000};
  story.flood();
  story.run_for(2s);
  // Left to themselves the other networks would put it seconds behind.
  EXPECT_THAT(slow.busy_until - story.now(), testing::AllOf(testing::Gt(-5ms), testing::Lt(50ms)));
  EXPECT_EQ(story.path_faults(), 0U);
  EXPECT_THAT(story.new_views(B), IsEmpty());
}

TEST_P(EachStyle, MakesProgressWhenEveryCopyOfAMessageAndOfATokenIsLost) {
  Story story{{.rrp = GetParam()}};
  story.form().drop([&, until = story.now() + 100us](const Packet& packet) {
    return story.now() < until && (packet.is(Kind::message) || packet.is(Kind::token));
  });
  story.send(A, "lost at first");
  EXPECT_TRUE(story.delivers(C, 1, 5ms));
}

TEST_P(EachStyle, FindsADeadNetworkInASecondSendsNoDataOnItAndTakesItBackInTwo) {
  for (const bool busy : {false, true}) {
    Story story{{.rrp = GetParam(), .log_messages = false}};
    if (story.form(); busy) story.chatter(1ms);
    story.run_for(130ms);
    story.network().cut(1, any, any);
    ASSERT_TRUE(all_call_it(story, 1, true, 1s));
    EXPECT_FALSE(story.faulty(A, 0));

    story.run_for(200ms);
    std::array<int, 4> counts{};
    count_data(story, counts);
    story.send_many(A, 50);
    story.run_for(100ms);
    EXPECT_EQ(counts[1], 0);

    story.network().cut(1, any, any, false);
    ASSERT_TRUE(all_call_it(story, 1, false, 1900ms));
    story.send_many(A, 50);
    story.run_for(100ms);
    EXPECT_GT(counts[1], 0);
    EXPECT_THAT(story.new_views(B), IsEmpty());
  }
}

TEST_P(SoakEachStyle, SporadicLossNeverMarksANetwork) {
  Story story{{.rrp = GetParam(), .log_messages = false}};
  set_loss(story.form(), any, 0.001);
  story.run_for(600s);
  story.chatter(20ms);
  story.run_for(20s);
  limit_rate(story, 1us);
  story.flood();
  story.run_for(1s);
  story.quiet();
  story.run_for(5s);
  EXPECT_GT(story.total(&srp::Counters::sent), 200'000U);
  EXPECT_EQ(story.path_faults(), 0U);
}

TEST_P(SoakEachStyle, ANetworkThatIsAMillisecondSlowerAtFullLoadIsNeverMarked) {
  Story story{{.nodes = 2, .rrp = GetParam(), .log_messages = false}};
  limit_rate(story.form(), 1us);
  slow_down(story, 1, 1ms);
  // Loads start and stop at every phase of the health check, through ten decay periods.
  for (int burst = 0; burst < 20; ++burst) {
    story.flood();
    story.run_for(burst == 0 ? 4s : 100ms + burst * 3ms);
    story.quiet();
    story.run_for(700ms);
  }
  EXPECT_GT(story.total(&srp::Counters::sent), 500'000U);
  EXPECT_EQ(story.path_faults(), 0U);
}

TEST(Cut, PausesDeliveryUnderOneMillisecondInActiveModeAndFiveInPassive) {
  for (const auto& [settings, limit] : {std::pair{active, 1ms}, std::pair{passive, 5ms}}) {
    for (const Machine from : {any, A}) {
      Story story{{.rrp = settings}};
      story.form().chatter(100us);
      story.run_for(100ms);
      story.take_longest_pause(B);
      story.network().cut(1, from, from == any ? any : B);
      story.run_for(800ms);
      EXPECT_LT(story.take_longest_pause(B), limit);
      EXPECT_TRUE(is_fault(story.path(A, B, 1).reason));
      EXPECT_THAT(story.new_views(B), IsEmpty());
      story.expect_recovery(100ms);
    }
  }
}

TEST(Cut, TheStrictWaitPaysTheWholeTimeoutAtEachHopUntilTheNetworkIsMarked) {
  Story story{{.rrp = strict}};
  story.form().chatter(1ms);
  story.run_for(10ms);
  story.network().cut(1, any, any);
  story.run_for(1s);
  EXPECT_GE(story.take_longest_pause(B), 47ms);
  EXPECT_EQ(story.path(B, A, 1).reason, Reason::problem_count);
  story.run_for(200ms);
  EXPECT_LT(story.take_longest_pause(B), 2ms);
}

TEST(Cut, OneNodesDeadCableLeavesTheNetworkToTheOthers) {
  for (const rrp::Settings& settings : {active, passive, passive_of_four, two_of_three}) {
    for (const bool multicast : {true, false}) {
      Story story{{.rrp = settings, .multicast = multicast, .log_messages = false}};
      story.form().chatter(500us);
      story.network().cut(1, C, any);
      story.network().cut(1, any, C);
      story.run_for(1s);
      EXPECT_TRUE(story.faulty(C, 1));
      EXPECT_FALSE(story.faulty(A, 1));
      EXPECT_TRUE(is_fault(story.path(A, C, 1).reason));

      const auto requests = story.total(&srp::Counters::requests);
      std::array<int, 4> counts{};
      count_data(story, counts);
      story.run_for(500ms);
      EXPECT_GT(counts[1], 200);
      EXPECT_EQ(story.total(&srp::Counters::requests), requests) << "C gets it all another way";
      EXPECT_EQ(story.path_faults(), 4U);
    }
  }
}

TEST(Cut, NoticesOfStabilityKeepTheNetworksThatANodeHasLeftEven) {
  Story story{{.rrp = {Style::passive, 3}, .log_messages = false}};
  story.form().network().cut(2, any, B);
  story.run_for(1s);
  const std::size_t faults = story.path_faults();
  // A ends the roll call for each of B's messages, and so sends a notice and then an answer.
  for (int i = 0; i < 4000; ++i) {
    story.send(B, "ask", Guarantee::safe);
    story.run_for(250us);
    story.send(A, "answer");
    story.run_for(250us);
  }
  EXPECT_EQ(story.path_faults(), faults);
}

TEST(Cut, NetworksThatEachWorkOneWayStillJoinTheNodes) {
  Story story{{.nodes = 2, .rrp = passive}};
  story.form().chatter(5ms);
  story.network().cut(0, A, B);
  story.network().cut(1, B, A);
  story.run_for(4s);
  EXPECT_THAT(story.new_views(A), IsEmpty());
  story.expect_recovery(100ms);
}

TEST(Health, OneLossInFiveMarksAPassiveNetwork) {
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    Story story{{.seed = seed, .rrp = passive, .log_messages = false}};
    story.form().chatter(100us);
    Random random{seed};
    story.drop([&](const Packet& packet) {
      return packet.network == 1 && !rrp::is_probe(packet.body()) && random.chance(0.2);
    });
    EXPECT_TRUE(all_call_it(story, 1, true, 2s)) << seed;
    EXPECT_FALSE(story.faulty(A, 0));
  }
}

// Two lost probes in a row move the traffic away at once. The mark then rests on probes alone,
// which takes 70 periods on average.
TEST(Health, OneLossInFiveThatTakesProbesTooMarksAPassiveNetworkAndIsMeasured) {
  Story story{{.rrp = passive, .log_messages = false}};
  story.form().chatter(100us);
  set_loss(story, 1, 0.2);
  EXPECT_TRUE(all_call_it(story, 1, true, 15s));
  EXPECT_FALSE(story.faulty(A, 0));
  story.quiet();
  double loss = 0;
  for (int look = 0; look < 20; ++look) {
    story.run_for(2s);
    loss += story.path(A, B, 1).loss / 20;
  }
  EXPECT_NEAR(loss, 0.2, 0.05);
  EXPECT_EQ(story.path(A, B, 0).loss, 0);
  EXPECT_EQ(story.path(A, B, 0).round_trip, 20us);
}

TEST(Health, TheProblemCountDecaysAlsoAfterAFaultSoABlipMarksNothing) {
  Story story{{.rrp = active}};
  story.form().network().cut(1, any, any);
  ASSERT_TRUE(all_call_it(story, 1, true, 1s));
  story.network().heal();
  story.run_for(3s);
  for (int blip = 0; blip < 5; ++blip) {
    story.network().cut(1, any, any);
    story.run_for(300ms);
    story.network().heal();
    story.run_for(200ms);
    const std::uint32_t problems = story.path(A, B, 1).problem_count;
    EXPECT_GE(problems, 3U);
    story.run_for(problems * (active.problem_count_timeout + active.token_expired_timeout));
    EXPECT_EQ(story.path(A, B, 1).problem_count, 0U);
  }
  EXPECT_EQ(story.path(A, B, 1).faults, 1U);
}

TEST(Health, ANetworkThatFlapsWaitsLongerEachTime) {
  Story story{{.rrp = active}};
  story.form();
  std::vector<long> seconds;
  for (int flap = 0; flap < 4; ++flap) {
    story.network().cut(1, any, any);
    ASSERT_TRUE(all_call_it(story, 1, true, 2s));
    story.network().heal();
    const Instant healed = story.now();
    ASSERT_TRUE(all_call_it(story, 1, false, 20s));
    seconds.push_back(std::chrono::round<std::chrono::seconds>(story.now() - healed).count());
    story.run_for(300ms);
  }
  EXPECT_THAT(seconds, ElementsAre(1, 2, 4, 8));
}

TEST(Health, ALinkThatTheDriverCallsDownIsLeftAtOnceByEveryone) {
  Story story{{.rrp = passive}};
  story.form().set_link(B, 1, false);
  story.run_for(50us);
  EXPECT_EQ(story.status(B).networks[1], Reason::link_down);
  EXPECT_EQ(story.path(A, B, 1).reason, Reason::marked_by_peer);
  story.send_many(A, 100);
  EXPECT_TRUE(story.delivers(B, 100, 200us));

  story.set_link(B, 1, true);
  story.run_for(50us);
  EXPECT_FALSE(is_fault(story.path(A, B, 1).reason));
}

TEST(Administrator, WithoutAutorecoveryANetworkWaitsToBeEnabledAnywhere) {
  rrp::Settings settings = passive;
  settings.autorecovery_check_timeout = 0ns;
  Story story{{.rrp = settings}};
  story.form().network().cut(1, any, any);
  ASSERT_TRUE(all_call_it(story, 1, true, 1s));
  story.network().heal();
  story.run_for(60s);
  EXPECT_TRUE(story.faulty(A, 1));
  story.set_enabled(C, 1, true);
  EXPECT_TRUE(all_call_it(story, 1, false, 5ms));
}

TEST(Administrator, ADisabledNetworkIsDrainedSoCuttingItCostsNothing) {
  Story story{{.rrp = passive}};
  story.form().chatter(100us);
  story.set_enabled(B, 0, false);
  story.run_for(1ms);
  EXPECT_EQ(story.status(C).networks[0], Reason::disabled);
  story.network().cut(0, any, any);
  story.run_for(300ms);
  EXPECT_EQ(story.total(&srp::Counters::requests) + story.total(&srp::Counters::token_resends), 0U);

  story.network().heal();
  story.set_enabled(A, 0, true);
  EXPECT_TRUE(all_call_it(story, 0, false, 5ms));
}

TEST(Administrator, WhenTheLastGoodNetworkDiesAMarkedOrDisabledOneTakesOver) {
  for (const bool disabled : {false, true}) {
    rrp::Settings settings = active;
    settings.autorecovery_check_timeout = 0ns;
    Story story{{.rrp = settings}};
    story.form().chatter(5ms);
    disabled ? story.set_enabled(A, 1, false) : story.network().cut(1, any, any);
    ASSERT_TRUE(all_call_it(story, 1, true, 1s));
    story.network().heal();
    story.run_for(500ms);
    story.network().cut(0, any, any);
    story.run_for(3s);
    EXPECT_THAT(story.new_views(A), IsEmpty());
    EXPECT_EQ(story.path(A, B, 1).reason, Reason::last_resort);
    story.expect_recovery(100ms);
  }
}

TEST(Active, ALateCopyOfTheCommitTokenStartsNoSecondToken) {
  Story story{{.rrp = active}};
  std::set<std::pair<srp::RingId, std::uint64_t>> tokens;
  std::size_t repeats = 0;
  story.network().filter = [&](const Packet& packet) {
    const auto token = srp::decode_token(packet.body());
    if (!token) return Fate{.delay = packet.is(Kind::commit) && packet.network == 1 ? 45us : 0us};
    const bool fresh = token->tokens_lost == 0;
    if (fresh && packet.network == 0 && !tokens.emplace(token->ring, token->token_seq.value).second)
      ++repeats;
    return Fate{.drop = fresh && token->token_seq.value == 8};
  };
  story.form().expect_recovery(100ms);
  EXPECT_EQ(repeats, 0U);
  EXPECT_GT(story.total(&srp::Counters::token_resends), 0U);
  EXPECT_FALSE(story.said(A, "token was lost"));
}

TEST(Administrator, ADisabledNetworkTakesOverWhenTheOtherLosesOnlyItsMulticast) {
  Story story{{.rrp = passive}};
  story.form().chatter(5ms);
  story.set_enabled(A, 1, false);
  story.run_for(200ms);
  story.drop([](const Packet& packet) { return packet.network == 0 && packet.multicast; });
  story.run_for(5s);
  EXPECT_THAT(story.new_views(A), IsEmpty());
  EXPECT_LT(story.take_longest_pause(A), 1s);
}

TEST(Passive, TheStrictWaitDoesNotDelayARepair) {
  Story story{
      {.rrp = {.style = Style::passive, .networks = 2, .token_wait = rrp::TokenWait::strict}}};
  story.form().drop([lost = false](const Packet& packet) mutable {
    return packet.is(Kind::message) && packet.to == B && !std::exchange(lost, true);
  });
  story.send(A, "lost at first");
  EXPECT_TRUE(story.delivers(B, 1, 2ms));
}

TEST(SoakCut, IsFoundInASecondAmongManyNodes) {
  for (const rrp::Settings& settings : {active, passive}) {
    Story story{{.nodes = 40, .rrp = settings, .store_capacity = 64}};
    story.form().run_for(200ms);
    story.network().cut(1, any, any);
    EXPECT_TRUE(all_call_it(story, 1, true, 1s));
  }
}

TEST(Cut, TwoNetworksThatEachHalfWorkStillMoveTheToken) {
  Story story{{.rrp = active}};
  story.form().chatter(1ms);
  story.drop([](const Packet& packet) { return packet.network == 1 && packet.multicast; });
  ASSERT_TRUE(all_call_it(story, 1, true, 2s));
  story.run_for(1s);
  story.drop([](const Packet& packet) {
    return packet.multicast ? packet.network == 1
                            : packet.network == 0 && packet.from == A && packet.to == B;
  });
  story.run_for(5s);
  story.take_longest_pause(C);
  story.run_for(5s);
  EXPECT_LT(story.take_longest_pause(C), 500ms);
}

}  // namespace
}  // namespace rondo::sim
