#include <sys/socket.h>

#include "engine/client/sender.hpp"
#include "tests/engine/hub/rig.hpp"

namespace rondo::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

std::string sentence(Status status) { return std::string(describe(status)); }

// Numbered messages of 1 KiB, until the queue is full.
void fill_queue(Session& sender, std::string_view group, std::uint64_t& sent) {
  std::span<std::byte> buffer;
  for (; sender.claim(group, 1024, buffer) == Status::ok; ++sent) {
    std::memcpy(buffer.data(), &sent, sizeof sent);
    ASSERT_EQ(sender.commit(buffer.size()), Status::ok);
  }
}

// Until the group is throttled.
void flood(Rig& rig, Session& sender, std::uint64_t& sent) {
  for (std::uint64_t before = sent - 1; std::exchange(before, sent) != sent; rig.settle()) {
    fill_queue(sender, "g", sent);
  }
}

// Reads up to `most` of them, which must follow each other without a gap.
Status read_numbered(Session& reader, std::uint64_t& read, std::uint64_t most = UINT64_MAX) {
  for (; most > 0; --most) {
    const Batch& batch = reader.receive(no_wait, 1);
    if (batch.status != Status::ok) return batch.status;
    if (batch.messages.empty()) continue;
    EXPECT_EQ(Reader(batch.messages[0].payload).get<std::uint64_t>(), read++);
  }
  return Status::ok;
}

TEST(Session, SendsToSeveralGroupsAndNamesTheSender) {
  Rig rig;
  Session reader = rig.member("g");
  Session sender = rig.connect();
  const std::string odd_name = std::string(127, '\0') + "\xff";
  ASSERT_EQ(reader.join(odd_name), Status::ok);
  rig.settle();
  heard(reader);
  ASSERT_EQ(sender.send("g", "one"), Status::ok);
  ASSERT_EQ(sender.send("not joined", "unheard"), Status::ok);
  ASSERT_EQ(sender.send(odd_name, "", Guarantee::safe), Status::ok);
  EXPECT_EQ(sender.flush(no_wait), Status::timed_out);
  rig.settle();
  EXPECT_EQ(sender.flush(no_wait), Status::ok);

  const std::span<const Message> got = reader.receive(no_wait).messages;
  ASSERT_EQ(got.size(), 2U);
  EXPECT_EQ(got[0].text(), "one");
  EXPECT_EQ(got[0].sender, sender.self());
  EXPECT_EQ(got[0].sender.pid, static_cast<std::uint32_t>(::getpid()));
  EXPECT_NE(sender.self(), reader.self());
  EXPECT_EQ(got[1].group, odd_name);
  EXPECT_EQ(got[1].guarantee, Guarantee::safe);
  EXPECT_THAT(heard(sender), IsEmpty());
}

TEST(Session, CommitsPartOfAClaimAndForgetsAnAbandonedOne) {
  Rig rig;
  Session session = rig.member();
  std::span<std::byte> buffer;
  EXPECT_EQ(session.commit(0), Status::not_claimed);
  for (const std::size_t claimed : {10, 65535, 100000}) {
    for (const std::string_view text : {"abc", ""}) {
      ASSERT_EQ(session.claim("elsewhere", claimed, buffer), Status::ok);
      ASSERT_EQ(session.claim("g", claimed, buffer), Status::ok);
      std::ranges::copy(engine::bytes_of(text), buffer.begin());
      EXPECT_EQ(session.commit(claimed + 1), Status::not_claimed);
      ASSERT_EQ(session.commit(text.size()), Status::ok);
      rig.settle();
      EXPECT_THAT(heard(session), ElementsAre(text));
    }
  }
}

TEST(Session, CarriesTheLargestMessageAndRefusesMore) {
  Rig rig;
  rig.ring.room = 60000;
  Session session = rig.connect();
  ASSERT_EQ(session.join("g"), Status::ok);
  const std::string largest = pattern(max_message_size);
  EXPECT_EQ(session.send("g", largest + "!"), Status::message_too_large);
  ASSERT_EQ(session.send("g", largest), Status::ok);
  EXPECT_EQ(session.send("g", largest), Status::full);
  Lines got;
  // It is eight times the high-water mark, so the reader has to keep up.
  for (int i = 0; i < 100 && got.size() < 2; ++i) {
    rig.settle();
    for (std::string& line : heard(session)) got.push_back(std::move(line));
  }
  EXPECT_TRUE((got == Lines{"view 1, +1 joined", largest}));
  EXPECT_EQ(session.wait_for_room(no_wait), Status::ok);
}

TEST(Session, RefusesWhatIsPastALimitAtOnce) {
  Rig rig;
  Session session = rig.connect();
  const std::string too_long(max_group_name_size + 1, 'n');
  EXPECT_EQ(session.join(too_long), Status::name_too_long);
  EXPECT_EQ(session.send(too_long, "x"), Status::name_too_long);
  EXPECT_EQ(session.leave("0"), Status::not_joined);
  for (std::size_t i = 0; i < max_groups_per_session; ++i) {
    ASSERT_EQ(session.join(std::to_string(i)), Status::ok);
  }
  EXPECT_EQ(session.join("0"), Status::already_joined);
  EXPECT_EQ(session.join("one more"), Status::too_many_groups);
}

// Sessions that take all the memberships of the node.
std::vector<Session> fill_node(Rig& rig) {
  std::vector<Session> crowd;
  for (std::size_t i = 0; i < engine::max_memberships_per_node; ++i) {
    if (i % max_groups_per_session == 0) crowd.push_back(rig.connect());
    EXPECT_EQ(crowd.back().join(std::to_string(i)), Status::ok);
  }
  rig.settle();
  return crowd;
}

TEST(Session, KeepsAGroupThatItJoinedBeforeReadingAnEarlierRefusal) {
  Rig rig;
  std::vector<Session> crowd = fill_node(rig);
  Session late = rig.connect();
  ASSERT_EQ(late.join("g"), Status::ok);
  rig.settle();
  crowd.pop_back();
  rig.settle();
  ASSERT_EQ(late.leave("g"), Status::ok);
  ASSERT_EQ(late.join("g"), Status::ok);
  rig.settle();
  EXPECT_THAT(heard(late), ElementsAre("refused g", "view 1, +1 joined"));
  EXPECT_EQ(late.join("g"), Status::already_joined);
  EXPECT_EQ(late.leave("g"), Status::ok);
}

TEST(Session, MayAskAgainForAGroupThatItsNodeHadNoRoomFor) {
  Rig rig;
  std::vector<Session> crowd = fill_node(rig);
  Session late = rig.connect();
  ASSERT_EQ(late.join("g"), Status::ok);
  rig.settle();
  EXPECT_THAT(heard(late), ElementsAre("refused g"));
  crowd.pop_back();
  rig.settle();
  ASSERT_EQ(late.join("g"), Status::ok);
  rig.settle();
  EXPECT_THAT(heard(late), ElementsAre("view 1, +1 joined"));
}

TEST(Session, RefusesSendsWithoutQuorumOnlyIfAsked) {
  Rig rig({}, {.expected_votes = 3});
  Session careful = rig.connect({.require_quorum = true});
  EXPECT_EQ(careful.send("g", "x"), Status::no_quorum);
  EXPECT_EQ(careful.join("g"), Status::ok);
  EXPECT_EQ(rig.connect().send("g", "x"), Status::ok);
  rig.hub.reconfigure(5s, {.expected_votes = 1});
  rig.settle();
  EXPECT_TRUE(careful.quorate());
  EXPECT_EQ(careful.send("g", "x"), Status::ok);
}

TEST(Session, WhatWasCommittedOutlivesItAndWhatWasOnlyClaimedDoesNot) {
  Rig rig;
  Session witness = rig.member();
  const std::string large = pattern(100000);
  {
    Session brief = rig.connect();
    std::span<std::byte> buffer;
    ASSERT_EQ(brief.join("g"), Status::ok);
    ASSERT_EQ(brief.send("g", large), Status::ok);
    ASSERT_EQ(brief.send("g", "bye"), Status::ok);
    ASSERT_EQ(brief.claim("g", 5, buffer), Status::ok);
  }
  rig.settle();
  EXPECT_TRUE(
      (heard(witness) == Lines{"view 1 1, +1 joined", large, "bye", "view 1, -1 process down"}));
  EXPECT_EQ(rig.listener.clients().size(), 1U);
}

TEST(Session, ItsDescriptorIsReadableJustWhileEventsRemain) {
  Rig rig;
  Session session = rig.member();
  const int descriptor = session.descriptor();
  heard(session);
  for (int round = 0; round < 3; ++round) {
    EXPECT_FALSE(readable(descriptor));
    ASSERT_EQ(session.send("g", "one"), Status::ok);
    ASSERT_EQ(session.send("g", "two"), Status::ok);
    rig.settle();
    for (int i = 0; i < 2; ++i) {
      EXPECT_TRUE(readable(descriptor));
      EXPECT_EQ(session.receive(no_wait, 1).messages.size(), 1U);
    }
    EXPECT_EQ(session.receive(no_wait).status, Status::timed_out);
  }
}

TEST(Session, HearsOfRoomThroughItsDescriptor) {
  Rig rig;
  Session sender = rig.connect();
  const int descriptor = sender.descriptor();
  std::uint64_t sent = 0;
  fill_queue(sender, "g", sent);
  EXPECT_EQ(sender.wait_for_room(1ms), Status::timed_out);
  EXPECT_FALSE(readable(descriptor));
  rig.settle();
  EXPECT_TRUE(readable(descriptor));
  EXPECT_TRUE(sender.receive(no_wait).room);
  EXPECT_EQ(sender.receive(no_wait).status, Status::timed_out);
}

TEST(Session, RingsForASleepingCoreOnlyOnceEvenAfterLongSilence) {
  Rig rig;
  Session session = rig.member();
  for (const Duration silence : {0s, 10s}) {
    rig.now += silence;
    rig.settle();
    EXPECT_FALSE(readable(rig.hub.descriptor()));
    ASSERT_EQ(session.send("g", "wake up"), Status::ok);
    EXPECT_TRUE(readable(rig.hub.descriptor()));
    rig.hub.woke(true);
    ASSERT_EQ(session.send("g", "awake"), Status::ok);
    EXPECT_FALSE(readable(rig.hub.descriptor()));
    rig.settle();
    EXPECT_THAT(heard(session), ElementsAre("wake up", "awake"));
  }
}

TEST(Session, IsFoundAmongIdleOnesByACoreThatNeverSleeps) {
  Rig rig({.clients_max = 256});
  std::vector<Session> crowd;
  while (crowd.size() < 256) crowd.push_back(rig.member());
  EXPECT_THAT([&] { rig.connect(); },
              testing::ThrowsMessage<ConnectError>(testing::HasSubstr("limit of 256 clients")));
  rig.now += 10s;
  rig.settle();
  ASSERT_EQ(crowd[200].send("g", "found"), Status::ok);
  for (int i = 0; i < 256; ++i) rig.turn();
  for (Session& session : crowd) EXPECT_EQ(heard(session).back(), "found");

  crowd.pop_back();
  rig.settle();
  EXPECT_NO_THROW(rig.connect());
}

TEST(Session, IsToldOfAShutdownAfterAllThatItCommitted) {
  Rig rig;
  Session session = rig.member();
  ASSERT_EQ(session.send("g", "accepted"), Status::ok);
  rig.hub.stop();
  EXPECT_EQ(session.send("g", "too late"), Status::daemon_stopped);
  EXPECT_FALSE(rig.hub.stopped());
  rig.settle();
  EXPECT_TRUE(rig.hub.stopped());
  EXPECT_EQ(session.flush(), Status::ok);
  EXPECT_THAT(heard(session),
              ElementsAre("accepted", "view, -1 process down", sentence(Status::daemon_stopped)));
}

TEST(Session, IsToldOfAShutdownThatTheTokenCoreDidNotFinish) {
  Rig rig;
  Session unfinished = rig.member();
  ASSERT_EQ(unfinished.send("g", "never sent"), Status::ok);
  rig.hub.stop();
  Session unseen = rig.connect();
  rig.listener.shut();
  EXPECT_EQ(unfinished.receive(patience).status, Status::daemon_stopped);
  EXPECT_EQ(unfinished.flush(patience), Status::daemon_stopped);
  EXPECT_EQ(unseen.receive(patience).status, Status::daemon_stopped);
  EXPECT_THROW(rig.connect(), ConnectError);
}

TEST(SlowReader, HoldsItsGroupBackForAsLongAsItMakesProgress) {
  Rig rig;
  Session reader = rig.member();
  Session sender = rig.connect();
  std::uint64_t sent = 0;
  std::uint64_t read = 0;
  flood(rig, sender, sent);
  EXPECT_LT(sent * 1024, 2 * engine::high_water);
  EXPECT_TRUE(rig.listener.clients()[0].slow);
  for (int i = 0; i < 5; ++i) {
    ASSERT_EQ(read_numbered(reader, read, 2), Status::ok);
    rig.now += 4s;
    rig.settle();
  }
  while (sent < 20000) {
    ASSERT_EQ(read_numbered(reader, read), Status::timed_out);
    EXPECT_TRUE(readable(rig.hub.descriptor())) << "a reader that has caught up says so";
    rig.settle();
    flood(rig, sender, sent);
  }
}

TEST(SlowReader, IsNotOneThatWaitsForTheRestOfALargeMessage) {
  Rig rig;
  rig.ring.room = 60000;
  Session reader = rig.member();
  const int descriptor = reader.descriptor();
  const std::string large = pattern(3 * engine::high_water);
  ASSERT_EQ(rig.connect().send("g", large), Status::ok);
  Lines got;
  for (int second = 0; second < 10; ++second) {
    rig.settle();
    if (got.empty() && readable(descriptor)) got = heard(reader);
    rig.now += 1s;
  }
  EXPECT_TRUE(got == Lines{large});
}

TEST(SlowReader, IsDisconnectedInOrderAndToldWhy) {
  Lines warnings;
  Rig rig({.warn = [&](const std::string& warning) { warnings.push_back(warning); }});
  Session frozen = rig.member();
  ASSERT_EQ(frozen.join("watched"), Status::ok);
  Session watcher = rig.member("watched");
  Session bystander = rig.member("h");
  Session sender = rig.connect();
  std::uint64_t sent = 0;
  flood(rig, sender, sent);

  rig.now += 4999ms;
  ASSERT_EQ(bystander.send("h", "flowing"), Status::ok);
  rig.settle();
  EXPECT_THAT(heard(bystander), ElementsAre("flowing"));
  EXPECT_EQ(sender.flush(no_wait), Status::timed_out);

  rig.now += 1ms;
  rig.settle();
  EXPECT_EQ(sender.flush(no_wait), Status::ok);
  EXPECT_EQ(heard(watcher).back(), "view 1, -1 too slow");
  EXPECT_THAT(warnings, ElementsAre(testing::HasSubstr("stopped reading")));
  EXPECT_EQ(frozen.send("g", "x"), Status::too_slow);
  std::uint64_t read = 0;
  EXPECT_EQ(read_numbered(frozen, read), Status::too_slow);
  EXPECT_GT(read * 1024, engine::high_water * 8 / 10);
}

TEST(SlowReader, ThatWaitsToJoinAnothersGroupIsNoDeadlock) {
  Rig rig;
  Session first = rig.member("g");
  Session second = rig.member("h");
  ASSERT_EQ(rig.connect().send("g", pattern(2 * engine::high_water)), Status::ok);
  ASSERT_EQ(rig.connect().send("h", pattern(2 * engine::high_water)), Status::ok);
  rig.settle();
  ASSERT_EQ(first.join("h"), Status::ok);
  ASSERT_EQ(second.join("g"), Status::ok);
  rig.settle();
  EXPECT_EQ(first.flush(no_wait), Status::timed_out);
  EXPECT_EQ(second.flush(no_wait), Status::timed_out);

  rig.now += 5s;
  rig.settle();
  EXPECT_THAT(rig.listener.clients(), IsEmpty());
}

TEST(SlowReader, HasRoomForAllThatTheRingCanStillBring) {
  Rig rig;
  rig.ring.room = 1500;
  Session reader = rig.member();
  Session sender = rig.connect();
  std::uint64_t sent = 0;
  // The queue reaches its mark, and a whole store of packets is on its way before the throttle.
  const std::size_t packets = engine::high_water / 1500 + srp::store_capacity;
  for (std::size_t i = 0; i < packets; ++i) {
    fill_queue(sender, "g", sent);
    rig.hub.poll(rig.now);
    ASSERT_EQ(rig.ring.emit(1), 1500U);
  }
  rig.settle();
  std::uint64_t read = 0;
  EXPECT_EQ(read_numbered(reader, read), Status::timed_out);
  EXPECT_GT(read * 1024, packets * 1450);
}

// It sends to its own group until the queue is full, and tries again without reading.
void retry_without_reading(Rig& rig, Session& session, std::uint64_t& sent, std::size_t bytes) {
  for (int refusals = 0; sent * 1024 < bytes && refusals < 4; rig.settle()) {
    const std::uint64_t before = sent;
    fill_queue(session, "g", sent);
    refusals = sent == before ? refusals + 1 : 0;
  }
}

TEST(OwnSlowReader, IsNotHeldBackAndThenCatchesUpAtItsOwnPace) {
  Rig rig;
  Session session = rig.member();
  std::uint64_t sent = 0;
  std::uint64_t read = 0;
  retry_without_reading(rig, session, sent, 10 * engine::high_water);
  ASSERT_GE(sent * 1024, 10 * engine::high_water);
  EXPECT_EQ(session.flush(no_wait), Status::ok);

  // Once it reads again, another sender gets less than it takes, and so follows it.
  Session other = rig.connect();
  ASSERT_EQ(read_numbered(session, read, 1), Status::ok);
  flood(rig, other, sent);
  const std::uint64_t backlog = sent - read;
  for (int i = 0; i < 10; ++i) {
    ASSERT_EQ(read_numbered(session, read, 2000), Status::ok);
    rig.now += 4s;
    flood(rig, other, sent);
  }
  EXPECT_LT(sent - read, backlog - 5000);
}

TEST(OwnSlowReader, ThatReadsAfterEachRefusalIsHeldBackAsAnyOther) {
  Rig rig;
  Session session = rig.member();
  std::uint64_t sent = 0;
  std::uint64_t read = 0;
  for (int i = 0; i < 20; ++i, rig.settle()) {
    fill_queue(session, "g", sent);
    ASSERT_FALSE(is_final(read_numbered(session, read, 1)));
  }
  EXPECT_LT(sent * 1024, 2 * engine::high_water);
}

TEST(OwnSlowReader, ThatNeverReadsIsDisconnectedAtTheLimitWithNothingLost) {
  Rig rig;
  rig.ring.room = 60000;
  Session session = rig.member();
  std::uint64_t sent = 0;
  std::uint64_t read = 0;
  retry_without_reading(rig, session, sent, 2 * engine::stretch_max);
  EXPECT_LT(sent * 1024, engine::stretch_max + 2 * engine::high_water);
  rig.now += 5s;
  rig.settle();
  EXPECT_EQ(read_numbered(session, read), Status::too_slow);
  EXPECT_GT(read * 1024, engine::stretch_max * 9 / 10);
}

TEST(Session, WhatWasSentSettlesWhileMoreIsAlwaysOnItsWay) {
  Rig rig;
  engine::DaemonLink link(rig.listener.connect(false));
  engine::SessionSender sender(link, {});
  const auto send_one = [&] {
    ASSERT_EQ(sender.send("g", {}, Guarantee::safe), Status::ok);
    rig.hub.poll(rig.now);
    ASSERT_GT(rig.ring.emit(1), 0U);
  };
  send_one();
  send_one();
  const std::uint64_t two_sent = link.header().committed;
  send_one();
  for (int delivered = 1; delivered <= 3; ++delivered) {
    EXPECT_TRUE(delivered > 2 || link.header().settled < two_sent);
    rig.ring.land_one(1);
    send_one();
  }
  EXPECT_GE(link.header().settled, two_sent);
  EXPECT_LT(link.header().settled, link.header().committed);
}

TEST(Session, AClaimMayBeCommittedOnAnotherThreadButNotOnceAnotherHasTakenItsPlace) {
  Rig rig;
  Session reader = rig.member();
  Session session = rig.connect();
  std::span<std::byte> buffer;
  ASSERT_EQ(session.claim("g", 0, buffer), Status::ok);
  std::jthread{[&] { EXPECT_EQ(session.commit(0), Status::ok); }}.join();

  ASSERT_EQ(session.claim("g", 5, buffer), Status::ok);
  std::jthread{[&] { EXPECT_EQ(session.send("g", "other"), Status::ok); }}.join();
  EXPECT_EQ(session.commit(5), Status::misused);
  EXPECT_EQ(session.send("g", "more"), Status::misused);
  rig.settle();
  EXPECT_THAT(heard(reader), ElementsAre("", "other"));
  EXPECT_EQ(rig.listener.clients().size(), 1U);
}

}  // namespace
}  // namespace rondo::test
