// What shortens a message's wait: the piggybacked token, the roll call and the bound on a visit.

#include "tests/sim/pace.hpp"
#include "tests/sim/story.hpp"

namespace rondo::sim {
namespace {

// What A sends to its successor from its next message on.
std::vector<Kind> kinds_after_sending(const std::string& text, srp::Features features) {
  Story story{{.features = features}};
  std::vector<Kind> kinds;
  story.form().drop([&](const Packet& packet) {
    if (packet.from == A && packet.to == B && (!kinds.empty() || packet.is(Kind::message)))
      kinds.push_back(srp::kind_of(packet.body()));
    return false;
  });
  story.send(A, text);
  for (const Machine machine : story.running()) EXPECT_TRUE(story.delivers(machine, 1, 1ms));
  story.run_for(100us);
  EXPECT_EQ(story.total(&srp::Counters::malformed), 0U);
  kinds.resize(2);
  return kinds;
}

TEST(Piggyback, TheTokenSharesAPacketWithTheLastMessageIfTheTwoFit) {
  EXPECT_THAT(kinds_after_sending("small", srp::all_features),
              ElementsAre(Kind::piggyback, Kind::token));
  EXPECT_THAT(kinds_after_sending(std::string(9000, 'x'), srp::all_features),
              ElementsAre(Kind::message, Kind::token));
  EXPECT_THAT(kinds_after_sending("small", without(srp::Feature::piggyback)),
              ElementsAre(Kind::message, Kind::token));
}

TEST(Piggyback, ALostOneCostsAResendOfEachPart) {
  Story story{{}};
  story.form().drop([](const Packet& packet) {
    return packet.to == B && srp::kind_of(packet.body()) == Kind::piggyback;
  });
  story.send(A, "both");
  EXPECT_TRUE(story.delivers(B, 1, 5ms));
  EXPECT_GE(story.total(&srp::Counters::token_resends), 1U);
  EXPECT_EQ(story.total(&srp::Counters::retransmits), 1U);
}

// From a safe message's leaving A until the last of five nodes delivers it.
Duration time_until_safe(srp::Features features) {
  Story story{{.nodes = 5, .features = features}};
  Instant sent = never;
  Instant last = long_ago;
  story.form().drop([&](const Packet& packet) {
    if (packet.is(Kind::message)) sent = std::min(sent, story.now());
    return false;
  });
  for (const Machine machine : story.running())
    story.texts(machine).on_delivery = [&] { last = story.now(); };
  story.send(A, "safe", Guarantee::safe);
  for (const Machine machine : story.running()) EXPECT_TRUE(story.delivers(machine, 1, 1ms));
  return last - sent;
}

TEST(RollCall, ASafeMessageIsDeliveredEverywhereAfterOneRotationInPlaceOfTwo) {
  EXPECT_EQ(time_until_safe(srp::all_features), 5 * Link{}.delay);
  EXPECT_EQ(time_until_safe(without(srp::Feature::roll_call)), 9 * Link{}.delay);
}

TEST(RollCall, NobodyDeliversASafeMessageWhileAnyOneMemberLacksIt) {
  for (const Machine deaf : {B, C, D}) {
    Story story{{.nodes = 4, .features = without(srp::Feature::piggyback)}};
    story.form().drop(
        [&](const Packet& packet) { return packet.to == deaf && packet.is(Kind::message); });
    story.send(A, "safe", Guarantee::safe);
    story.run_for(5ms);
    EXPECT_EQ(story.total(&srp::Counters::delivered), 0U);
    story.network().heal();
    for (const Machine machine : story.running()) EXPECT_TRUE(story.delivers(machine, 1, 5ms));
  }
}

TEST(RollCall, ALostNoticeOnlyDelaysDelivery) {
  Story story{{.nodes = 4}};
  std::size_t lost = 0;
  story.form().drop([&](const Packet& packet) { return packet.is(Kind::stable) && ++lost > 0; });
  story.send(A, "safe", Guarantee::safe);
  for (const Machine machine : story.running()) EXPECT_TRUE(story.delivers(machine, 1, 1ms));
  EXPECT_GT(lost, 0U);
}

// The ring's rotation while A floods gigabit cables.
Duration rotation_in_a_flood(bool others_wait, Duration earlier_delay = 30us) {
  Story story{{.link = {.delay = earlier_delay}, .log_messages = false}};
  story.form().run_for(100ms);
  story.network().change(0, any, any, [](Link& link) { link.delay = 30us; });
  set_rate(story, 0, 1000);
  story.texts(A).others_wait = others_wait;
  EXPECT_GT(measure_throughput(story, 1, 50ms, 50ms), 20'000);
  const auto visits = story.total(&srp::Counters::tokens);
  measure_throughput(story, 1, 0ms, 50ms);
  return Duration{50ms} * 3 / (story.total(&srp::Counters::tokens) - visits);
}

TEST(VisitBound, KeepsRotationsShortOnlyWhileOthersWait) {
  EXPECT_GT(rotation_in_a_flood(false), 1ms);
  EXPECT_LT(rotation_in_a_flood(true), 200us);
}

TEST(VisitBound, IsNotMisledByRotationsThatWereSlowBeforeTheFlood) {
  for (const Duration delay : {200us, 1000us}) EXPECT_LT(rotation_in_a_flood(true, delay), 200us);
}

}  // namespace
}  // namespace rondo::sim
