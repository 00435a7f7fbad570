#include "srp/recovery.hpp"

#include "tests/sim/story.hpp"

namespace rondo::sim {
namespace {

// What a machine delivered in its last transitional configuration.
std::size_t delivered_in_transitional(const Story& story, Machine machine) {
  std::size_t count = 0;
  bool transitional = false;
  for (const checker::Entry& entry : story.logs().at(machine - 1).entries) {
    if (const auto* installed = std::get_if<checker::Installed>(&entry)) {
      transitional = installed->transitional;
      if (transitional) count = 0;
    } else if (transitional) {
      ++count;
    }
  }
  return count;
}

// Loses the token and all its resends at the `hop`th hop of a new ring, commit rounds included, for
// the first two rings that get that far.
class TokenDropper {
 public:
  explicit TokenDropper(std::size_t hop) : hop_(hop) {}

  bool dropouts(const Packet& packet) {
    std::optional<srp::RingId> ring;
    if (const auto page = srp::decode_commit(packet.body()); page && page->hop == hop_) {
      ring = page->ring;
      rings_seen_ = true;
    } else if (const auto token = srp::decode_token(packet.part(Kind::token))) {
      if (rings_seen_ && token->token_seq.value + commit_hops - 1 == hop_) ring = token->ring;
    } else {
      rings_seen_ = rings_seen_ || page.has_value();
    }
    if (!ring || (doomed.size() == 2 && std::ranges::count(doomed, ring) == 0)) return false;
    if (std::ranges::count(doomed, ring) == 0) doomed.push_back(*ring);
    lost.emplace_back(packet, std::vector(packet.datagram.begin(), packet.datagram.end()));
    return true;
  }

  std::vector<srp::RingId> doomed;
  std::vector<std::pair<Packet, std::vector<std::byte>>> lost;

 private:
  static constexpr std::size_t commit_hops = 8;  // Twice round four nodes.

  std::size_t hop_;
  bool rings_seen_ = false;
};

TEST(Recovery, SurvivesLosingTheTokenAtEveryHopTwiceAndThenGettingTheLostCopies) {
  for (std::size_t hop = 1; hop <= 24; ++hop) {
    SCOPED_TRACE(hop);
    Story story{{.nodes = 5, .seed = hop, .srp = timers(50ms), .store_capacity = 256}};
    story.form().network().link(0, A, C).loss = 0.5;
    for (const Machine machine : story.running()) {
      for (int i = 0; i < 20; ++i)
        story.send(machine, "x", i % 3 == 0 ? Guarantee::safe : Guarantee::agreed);
    }
    story.run_for(100us);
    story.network().heal();
    TokenDropper dropper{hop};
    story.drop([&](const Packet& packet) { return dropper.dropouts(packet); });
    story.crash(E);
    story.run_for(400ms);
    EXPECT_EQ(dropper.doomed.size(), 2U);

    story.network().heal();
    for (auto& [packet, bytes] : dropper.lost) {
      packet.datagram = bytes;
      story.network().inject(packet, story.now());
    }
    story.expect_recovery(1s);
    EXPECT_THAT(story.new_views(B), testing::Each(ElementsAre(A, B, C, D)));
  }
}

TEST(Recovery, SurvivesFourOfFiveStoppingInTheMiddleOfIt) {
  for (const Machine survivor : {A, C, E}) {
    Story story{{.nodes = 5, .srp = timers(50ms), .store_capacity = 256}};
    story.form().chatter(100us);
    story.run_for(1ms);
    story.shut_down(B);
    story.start(B);
    bool last_dropout = false;
    story.when(survivor, State::recovery, [&] {
      last_dropout = true;
      for (const Machine machine : story.running()) {
        if (machine != survivor) story.crash(machine);
      }
    });
    story.run_for(30ms);
    ASSERT_TRUE(last_dropout);
    story.start_all();
    story.expect_recovery(1s);
  }
}

TEST(Recovery, TheLargestMessagesStillFitAFrameWhenWrapped) {
  Story story{{.srp = timers(50ms), .link = {.size_max = 1472}}};
  story.form().drop([](const Packet& packet) {
    return packet.is(Kind::message) && packet.to == B &&
           !srp::decode_message(packet.body())->wrapper;
  });
  for (int i = 0; i < 900; ++i) story.send(C, std::string(2000, 'x'));
  ASSERT_TRUE(story.delivers(A, 900, 20ms));
  story.crash(C);
  ASSERT_TRUE(story.forms({A, B}, 70ms));
  EXPECT_EQ(story.delivered(B), story.delivered(A));
  EXPECT_EQ(story.delivered(B).back().size(), 1472U - 24 - 60 - 4);
}

TEST(Recovery, PastAGapOnlyTheSurvivorsMessagesAreDelivered) {
  Story story{{.srp = timers(50ms)}};
  story.form().drop([](const Packet& packet) {
    const auto message = srp::decode_message(packet.body());
    if (!message || message->wrapper) return false;
    const std::uint64_t seq = message->seq.value;
    return seq == 6 || (seq > 6 && packet.to == B);
  });
  story.send_many(C, 8);
  story.run_for(1ms);
  story.send_many(A, 2000);
  story.run_for(5ms);
  story.crash(C);
  ASSERT_TRUE(story.forms({A, B}, 70ms));
  story.network().heal();
  ASSERT_TRUE(story.delivers(B, 2005, 10ms));

  EXPECT_EQ(story.delivered(B), story.delivered(A));
  EXPECT_THAT(std::span{story.delivered(B)}.first(7),
              ElementsAre("1", "2", "3", "4", "5", "1", "2"));
  EXPECT_GT(delivered_in_transitional(story, B), 1000U) << "a full window was outstanding";
}

TEST(Recovery, ASafeMessageThatAMemberMayLackComesInTheTransitionalConfiguration) {
  Story story{{.srp = timers(50ms)}};
  story.form().drop(
      [](const Packet& packet) { return packet.is(Kind::message) && packet.to == C; });
  story.send(A, "agreed");
  story.send(A, "safe", Guarantee::safe);
  story.run_for(5ms);
  story.crash(C);
  ASSERT_TRUE(story.forms({A, B}, 70ms));
  for (const Machine machine : {A, B}) {
    EXPECT_THAT(story.delivered(machine), ElementsAre("agreed", "safe"));
    EXPECT_EQ(delivered_in_transitional(story, machine), 1U);
  }
}

// B's safe message lies past a gap, and only B's being in the transitional set lets it through. A
// installs and delivers it; C, which has acknowledged it, is cut off first, and must do so too.
TEST(Recovery, ANodeKeepsWhatItHasPromisedWhenRecoveryFails) {
  Story story{{.nodes = 4, .srp = timers(50ms)}};
  story.form().drop(
      [](const Packet& packet) { return packet.is(Kind::message) && packet.from == D; });
  story.send(D, "lost");
  story.run_for(1ms);
  story.send(B, "promised", Guarantee::safe);
  story.run_for(1ms);
  story.crash(D);
  story.when(A, State::operational, [&] { story.isolate(C); });
  story.run_for(200ms);

  EXPECT_THAT(story.new_views(A), ElementsAre(ElementsAre(A, B, C), ElementsAre(A, B)));
  EXPECT_THAT(story.new_views(C), ElementsAre(ElementsAre(C)));
  EXPECT_THAT(story.delivered(A), ElementsAre("promised"));
  EXPECT_THAT(story.delivered(C), ElementsAre("promised"));
}

// Only a member that breaks the protocol leaves one behind, past the point of installation.
TEST(Recovery, AWrapperLeftInTheOldRingIsNeitherWrappedNorDelivered) {
  const srp::Limits limits{.packet_max = 1000, .capacity = 8};
  srp::History old{limits};
  old.start({{4}, id(A)}, {id(A), id(B)});
  std::vector<std::byte> packet(limits.packet_max);
  encode_header(srp::Message{.ring = old.id, .seq = {2}, .sender = id(B), .wrapper = true}, packet);
  ASSERT_TRUE(old.store.insert({2}, packet));

  srp::CommitToken commit{.ring = {{8}, id(A)}, .members = old.members};
  commit.entries[0] = commit.entries[1] = srp::Recovery::entry(old);
  srp::Recovery recovery{limits};
  recovery.start(commit, old);
  ASSERT_EQ(recovery.backlog(0), 0U);

  srp::Token token;
  while (!recovery.can_install()) recovery.on_visit(token, {}, {});
  Texts texts;
  EXPECT_EQ(recovery.install(old, texts), 0U);
}

}  // namespace
}  // namespace rondo::sim
