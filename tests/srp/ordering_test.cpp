#include "tests/sim/story.hpp"

namespace rondo::sim {
namespace {

srp::Message message_of(const Packet& packet) {
  srp::Message message;
  srp::read_message(packet.part(Kind::message), message);
  return message;
}
std::uint64_t seq_of(const Packet& packet) { return message_of(packet).seq.value; }
bool is_original(const Packet& packet) {
  return packet.is(Kind::message) && !message_of(packet).resent;
}

// Totem as published: a gap is requested on the visit that finds it.
srp::Settings classic() {
  return {.miss_count_const = 1, .reorder_allowance = 0ns, .accelerated_window = 0};
}

TEST(Ordering, EveryNodeDeliversTheSameOrderAndEachSenderStaysFifo) {
  Story story{{.nodes = 4, .link = {.jitter = 30us, .loss = 0.05}}};
  story.form();
  for (const Machine machine : story.running()) {
    for (int i = 0; i < 200; ++i) story.send(machine, std::to_string(machine * 1000 + i));
  }
  for (const Machine machine : story.running()) ASSERT_TRUE(story.delivers(machine, 800, 1s));

  const auto order = story.delivered(A);
  for (const Machine machine : {B, C, D}) EXPECT_EQ(story.delivered(machine), order);
  std::map<char, std::string> last;
  for (const std::string& text : order) EXPECT_LT(std::exchange(last[text[0]], text), text);
}

TEST(Ordering, RepairsALostMessageHopByHop) {
  Story story{{.nodes = 4, .srp = classic(), .features = without(srp::Feature::piggyback)}};
  story.form();
  std::vector<std::string> hops;
  story.drop([&](const Packet& packet) {
    if (const auto token = srp::decode_token(packet.body()); token && token->seq.value == 3) {
      std::string rtr;
      for (const auto& request : token->requests()) rtr += std::to_string(request.seq.value);
      hops.push_back((testing::Message()
                      << "P" << packet.from << " to P" << packet.to << ": aru " << token->aru.value
                      << " by " << static_cast<int>(token->aru_id) << ", rtr " << rtr)
                         .GetString());
    }
    if (packet.is(Kind::message) && !is_original(packet) && packet.to == B) {
      hops.push_back("P" + std::to_string(packet.from) + " resends " +
                     std::to_string(seq_of(packet)));
    }
    return is_original(packet) && packet.to == B && seq_of(packet) == 3;
  });
  story.send_many(A, 3);
  story.run_for(1ms);

  hops.resize(7);
  EXPECT_THAT(
      hops, ElementsAre("P1 to P2: aru 3 by 0, rtr ", "P2 to P3: aru 2 by 2, rtr 3", "P3 resends 3",
                        "P3 to P4: aru 2 by 2, rtr ", "P4 to P1: aru 2 by 2, rtr ",
                        "P1 to P2: aru 2 by 2, rtr ", "P2 to P3: aru 3 by 0, rtr "));
  for (const Machine machine : story.running()) {
    EXPECT_THAT(story.delivered(machine), ElementsAre("1", "2", "3"));
  }
}

// A, B and C hold 4, 6 and 2 messages, and the token overtakes them all.
std::uint64_t retransmits_with_late_multicast(const srp::Settings& settings) {
  Story story{{.srp = settings,
               .features = without(srp::Feature::piggyback),
               .link = {.multicast_lag = 200us}}};
  story.form();
  story.send_many(A, 4);
  story.send_many(B, 6);
  story.send_many(C, 2);
  for (const Machine machine : story.running()) EXPECT_TRUE(story.delivers(machine, 12, 1s));
  story.run_for(10ms);
  return story.total(&srp::Counters::retransmits);
}

TEST(LateMulticast, IsRequestedInVainWithoutTheRuleAndNotAtAllWithIt) {
  EXPECT_GE(retransmits_with_late_multicast(classic()), 12U);
  EXPECT_EQ(retransmits_with_late_multicast({}), 0U);
}

TEST(LateMulticast, FiveMissesAreEnoughOnARingAsSlowAsTheReportedOne) {
  Story story{{.nodes = 2,
               .srp = {.reorder_allowance = 0ns, .accelerated_window = 0},
               .link = {.delay = 150us, .multicast_lag = 1ms}}};
  story.form().flood();
  story.run_for(100ms);
  EXPECT_GT(story.total(&srp::Counters::sent), 10'000U);
  EXPECT_EQ(story.total(&srp::Counters::retransmits), 0U);
}

// The share of packets that are resent in the second second of a load.
double resent_share(const srp::Settings& settings, Duration lag, Duration warm_up) {
  Story story{{.srp = settings, .link = {.multicast_lag = lag}, .log_messages = false}};
  story.form().chatter(50us);
  story.run_for(warm_up);
  const auto sent = story.total(&srp::Counters::sent);
  const auto resent = story.total(&srp::Counters::retransmits);
  story.run_for(2s);
  EXPECT_THAT(story.new_views(A), IsEmpty());
  EXPECT_GT(story.total(&srp::Counters::sent) - sent, 10'000U);
  return static_cast<double>(story.total(&srp::Counters::retransmits) - resent) /
         static_cast<double>(story.total(&srp::Counters::sent) - sent);
}

TEST(SoakLateMulticast, NothingIsResentAt200Microseconds) {
  EXPECT_EQ(resent_share({}, 200us, 0s), 0);
}

TEST(SoakLateMulticast, TheAllowanceWidensToAMillisecondAndWithoutItThereIsAStorm) {
  EXPECT_LT(resent_share({}, 1ms, 1s), 0.001);
  EXPECT_GT(resent_share(classic(), 1ms, 1s), 1);
}

TEST(LateMulticast, TheAllowanceNarrowsAgainWhenNothingIsLate) {
  Story story{{.link = {.multicast_lag = 5ms}}};
  story.form().send(A, "late");
  story.run_for(50ms);
  EXPECT_GT(story.status(B).srp.reorder_allowance, 5ms);
  story.run_for(10s);
  EXPECT_EQ(story.status(B).srp.reorder_allowance, 300us);
}

TEST(Ordering, ThreeOrThirtyRotationsOfLagCauseNextToNoRetransmission) {
  for (const Duration lag : {90us, 900us}) {
    Story story{{.link = {.multicast_lag = lag}}};
    story.form().chatter(50us);
    story.run_for(200ms);
    EXPECT_LT(story.total(&srp::Counters::retransmits) * 100, story.total(&srp::Counters::sent));
  }
}

TEST(Ordering, ASafeMessageWaitsUntilEveryMemberHasItAndHoldsBackWhatFollows) {
  Story story{{}};
  story.form().drop(
      [](const Packet& packet) { return packet.is(Kind::message) && packet.to == C; });
  story.send(A, "agreed");
  story.send(A, "safe", Guarantee::safe);
  story.send(A, "after");
  story.run_for(50ms);
  EXPECT_THAT(story.delivered(A), ElementsAre("agreed"));
  EXPECT_THAT(story.delivered(B), ElementsAre("agreed"));

  story.network().heal();
  story.run_for(100ms);
  for (const Machine machine : story.running()) {
    EXPECT_THAT(story.delivered(machine), ElementsAre("agreed", "safe", "after"));
  }
}

TEST(FailToReceive, DataThatIsMerelyLateEvictsNobodyHoweverFastTheRing) {
  Story story{{.nodes = 2, .link = {.delay = 5us}}};
  story.form().network().filter = [](const Packet& packet) {
    return Fate{.delay = packet.is(Kind::message) && packet.to == B ? 100ms : 0ms};
  };
  story.send(A, "slow");
  ASSERT_TRUE(story.delivers(B, 1, 200ms));
  story.run_for(2s);
  EXPECT_THAT(story.new_views(A), IsEmpty());
  EXPECT_LT(story.total(&srp::Counters::retransmits), 15U) << "repeats back off";
}

TEST(FailToReceive, AMessageThatNeverArrivesEvictsInTheConfiguredTimeOnAnIdleRing) {
  Story story{{.nodes = 2, .srp = timers(100ms)}};
  story.form().drop(
      [](const Packet& packet) { return packet.is(Kind::message) && packet.to == B; });
  story.send(A, "never");
  story.run_for(195ms);
  EXPECT_THAT(story.new_views(A), IsEmpty());
  EXPECT_TRUE(story.forms({A}, 15ms));
  EXPECT_TRUE(story.said(B, "gets the token but not the messages"));
}

TEST(FailToReceive, TheDeafNodesEndAloneTheOthersGoOnAndReturnsAreRationed) {
  struct Case {
    std::size_t nodes;
    Machine first_deaf;
  };
  for (const auto [nodes, first_deaf] : {Case{3, C}, Case{2, B}, Case{3, B}}) {
    Story story{{.nodes = nodes, .srp = timers(50ms), .link = {.delay = 15us}}};
    story.form().drop([first = first_deaf](const Packet& packet) {
      return packet.is(Kind::message) && packet.to >= first;
    });
    story.chatter(1ms);
    const std::vector<Machine> sound = first_deaf == C ? std::vector{A, B} : std::vector{A};
    ASSERT_TRUE(story.forms(sound, 250ms));
    EXPECT_TRUE(story.forms({first_deaf}, 250ms));

    story.run_for(3s);
    EXPECT_LE(story.new_views(A).size(), 12 * nodes) << "without quarantine it would be 60 or more";
    EXPECT_LT(story.take_longest_pause(A), 120ms);
    story.network().heal();
    story.expect_recovery(2s);
  }
}

TEST(Multicast, WhenOnlyUnicastPassesTheLogNamesMulticastAndTheRingMergesAfterwards) {
  Story story{{}};
  story.form().chatter(5ms);
  story.drop([](const Packet& packet) { return packet.multicast; });
  story.run_for(3s);
  for (const Machine machine : story.running()) {
    EXPECT_TRUE(story.formed({machine}));
    EXPECT_TRUE(story.said(machine, "its multicast does not"));
  }
  story.network().heal();
  story.expect_recovery(3s);
}

TEST(Retransmission, ARepeatedRequestFindsAnotherResponder) {
  Story story{{}};
  story.form().drop([](const Packet& packet) {
    return packet.is(Kind::message) && packet.from == A && packet.to == C;
  });
  story.send_many(A, 100);
  EXPECT_TRUE(story.delivers(C, 100, 20ms));
  EXPECT_GE(story.status(B).srp.counters.retransmits, 100U);
  story.run_for(3s);
  EXPECT_THAT(story.new_views(C), IsEmpty());
}

TEST(FlowControl, BurstsShrinkToFitAQueueThatDropsTheirTail) {
  Story story{{.srp = {.max_messages = 64, .accelerated_window = 0}}};
  story.form().network().queue(0, B) = {.per_packet = 2us, .capacity = 32};
  story.send_many(A, 20'000);
  ASSERT_TRUE(story.delivers(B, 20'000, 500ms));
  EXPECT_THAT(story.new_views(B), IsEmpty());
  EXPECT_GT(story.total(&srp::Counters::token_resends), 0U);
  EXPECT_LT(story.total(&srp::Counters::retransmits), 2'000U) << "unshrunk, half would be lost";
}

TEST(FlowControl, ARotationKeepsToTheWindowAndSendersShareItEvenly) {
  Story story{{.nodes = 4, .srp = {.window_size = 40, .max_messages = 30}}};
  story.form().flood();
  std::uint32_t fullest = 0;
  story.drop([&](const Packet& packet) {
    if (const auto token = srp::decode_token(packet.body()))
      fullest = std::max(fullest, token->fcc);
    return false;
  });
  story.run_for(20ms);
  EXPECT_THAT(fullest, testing::AllOf(testing::Ge(40U), testing::Le(43U)));
  const auto mean = static_cast<double>(story.total(&srp::Counters::sent)) / 4;
  for (const Machine machine : story.running()) {
    EXPECT_NEAR(static_cast<double>(story.status(machine).srp.counters.sent), mean, mean / 20);
  }
}

TEST(FlowControl, TheLastMessagesOfABurstFollowTheToken) {
  Story story{{.nodes = 2, .srp = {.accelerated_window = 3}}};
  story.form();
  std::string wire;
  story.drop([&](const Packet& packet) {
    if (packet.from == A && packet.is(Kind::message)) wire += 'm';
    if (packet.from == A && packet.is(Kind::token) && !wire.empty()) wire += 'T';
    return false;
  });
  story.send_many(A, 5);
  story.run_for(1ms);
  EXPECT_THAT(wire, testing::StartsWith("mmTmmmT"));
}

TEST(LossDetector, ALostLastMessageIsRepairedWithNoNewTraffic) {
  Story story{{}};
  story.form().drop(
      [](const Packet& packet) { return is_original(packet) && seq_of(packet) == 5; });
  story.send_many(A, 5);
  EXPECT_TRUE(story.delivers(B, 5, 2ms));
  EXPECT_TRUE(story.delivers(C, 5, 2ms));
}

TEST(LossDetector, OneMessageHeldBackWhileThousandsWaitIsRepaired) {
  Story story{{}};
  story.form().drop([](const Packet& packet) {
    return packet.is(Kind::message) && packet.to == C && seq_of(packet) == 1;
  });
  story.send_many(A, 2001);
  story.run_for(100ms);
  EXPECT_EQ(story.delivered(B).size(), srp::ordinary_part(srp::store_capacity))
      << "the window has closed";
  story.network().heal();
  EXPECT_TRUE(story.delivers(C, 2001, 100ms));
  EXPECT_THAT(story.new_views(C), IsEmpty());
}

TEST(Counters, PassTwoToThe31And32UnderLossAndAViewChange) {
  for (const std::uint64_t edge : {1UL << 31, 1UL << 32}) {
    Story story{{.srp = timers(50ms), .link = {.loss = 0.1}, .first_seq = edge - 100}};
    for (const Machine machine : {A, B, C}) story.set_stored_ceiling(machine, edge - 8);
    story.form().send_many(A, 1000);
    ASSERT_TRUE(story.delivers(B, 95, 1s));
    story.crash(C);
    ASSERT_TRUE(story.delivers(B, 1000, 1s));
    story.network().heal();
    story.expect_recovery(1s);
    EXPECT_GT(story.status(A).srp.ring.seq.value, edge);
    EXPECT_EQ(story.delivered(B), story.delivered(A));
  }
}

TEST(Token, CopiesOfItChangeNothing) {
  const auto visits = [](double duplication) {
    Story story{{}};
    story.form().network().change(any, any, any,
                                  [&](Link& link) { link.duplication = duplication; });
    story.chatter(100us);
    story.run_for(50ms);
    return std::tuple{story.total(&srp::Counters::tokens), story.total(&srp::Counters::delivered),
                      story.total(&srp::Counters::retransmits)};
  };
  EXPECT_EQ(visits(1), visits(0));
}

TEST(Token, AReplayedOneDoesNotKeepADeadRingAlive) {
  Story story{{.srp = timers(100ms)}};
  story.form();
  std::vector<std::byte> old;
  story.drop([&](const Packet& packet) {
    if (!packet.is(Kind::token) || packet.to != B) return false;
    if (old.empty()) {
      old.assign(packet.datagram.begin(), packet.datagram.end());
      return false;
    }
    return srp::decode_token(packet.part(Kind::token))->ring ==
           srp::decode_token(Packet{0, A, B, false, old}.part(Kind::token))->ring;
  });
  story.send(A, "wake");
  story.run_for(1ms);
  for (int i = 0; i < 150; ++i)
    story.network().inject({0, A, B, false, old}, story.now() + i * 1ms);
  story.run_for(110ms);
  EXPECT_THAT(story.new_views(B), ElementsAre(ElementsAre(A, B, C)));
}

TEST(Token, ALostOneCostsUnderTwoMillisecondsEvenAsOlderMessagesArrive) {
  Story story{{.link = {.multicast_lag = 100us}}};
  story.form().chatter(20us);
  story.run_for(5ms);
  story.take_longest_pause(C);
  story.drop([lost = false](const Packet& packet) mutable {
    return packet.is(Kind::token) && !std::exchange(lost, true);
  });
  story.run_for(20ms);
  EXPECT_GT(story.total(&srp::Counters::token_resends), 0U);
  EXPECT_LT(story.take_longest_pause(C), 2ms);
}

TEST(Token, AnIdleRingHoldsItAndAnySenderWakesItAtOnce) {
  Story story{{}};
  story.form();
  const auto before = story.total(&srp::Counters::tokens);
  story.run_for(1800ms);
  EXPECT_LE(story.total(&srp::Counters::tokens) - before, 33U);
  EXPECT_EQ(story.total(&srp::Counters::token_resends), 0U);
  std::size_t count = 0;
  for (const Machine sender : {A, B, C}) {
    story.send(sender, "now");
    EXPECT_TRUE(story.delivers(A, ++count, 100us));
    story.run_for(50ms);
  }
}

TEST(Token, ALostHoldCancelIsRepeated) {
  Story story{{}};
  story.form().drop([lost = 0](const Packet& packet) mutable {
    return packet.is(Kind::hold_cancel) && lost++ < 2;
  });
  story.send(C, "now");
  EXPECT_TRUE(story.delivers(A, 1, 1ms));
}

TEST(Token, LosingTheFirstIdleOneDelaysNoLaterSender) {
  Story story{{}};
  story.form().send(A, "first");
  story.run_for(1ms);
  story.drop([lost = false](const Packet& packet) mutable {
    const auto token = srp::decode_token(packet.body());
    return token && token->idle && !std::exchange(lost, true);
  });
  story.run_for(10ms);
  story.send(C, "second");
  EXPECT_TRUE(story.delivers(A, 2, 2ms));
}

TEST(Token, ARingOfOneWithNoHoldStillLetsTimePass) {
  Story story{{.nodes = 1, .srp = {.hold = 0ns}}};
  story.start(A);
  story.run_for(1ms);
  EXPECT_LE(story.total(&srp::Counters::tokens), 1001U);
}

TEST(FailToReceive, WhenNobodyGetsOneNodesMessagesItIsThatNodeThatGoes) {
  Story story{{.nodes = 4, .srp = timers(100ms)}};
  story.form().drop(
      [](const Packet& packet) { return packet.from == D && packet.is(Kind::message); });
  story.chatter(2ms);
  story.run_for(1s);
  EXPECT_THAT(story.new_views(A), testing::Each(testing::IsSupersetOf({A, B, C})));
  EXPECT_TRUE(story.said(D, "messages reach no member"));
}

TEST(Token, WaitsAMomentSoThatAPromptAnswerCatchesIt) {
  Story story{{.nodes = 2}};
  story.form().send(A, "question");
  ASSERT_TRUE(story.run_until([&] { return story.delivered(B).size() == 1; }, 1ms, 1us));
  story.run_for(2us);
  story.send(B, "answer");
  story.run_for(11us);
  EXPECT_THAT(story.delivered(A), ElementsAre("question", "answer"));
}

TEST(Token, StopsWaitingAtANodeThatNeverAnswers) {
  Story story{{.nodes = 2}};
  story.form().texts(A).flood = true;
  story.run_for(1ms);
  const auto before = story.total(&srp::Counters::tokens);
  story.run_for(10ms);
  EXPECT_GE(story.total(&srp::Counters::tokens) - before, 990U) << "a hop takes 10 us";
}

}  // namespace
}  // namespace rondo::sim
