#include <sys/socket.h>

#include "engine/client/sender.hpp"
#include "tests/engine/client/numbered.hpp"

namespace rondo::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

std::string sentence(Status status) { return std::string(describe(status)); }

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
  for (std::size_t i = 0; i < max_memberships_per_node; ++i) {
    if (i % 10000 == 0) rig.settle();
    ASSERT_EQ(session.join(std::to_string(i)), Status::ok);
  }
  EXPECT_EQ(session.join("0"), Status::already_joined);
  EXPECT_EQ(session.join("one more"), Status::too_many_groups);
}

TEST(Session, KeepsToTheLimitsOfADaemonOfRelease1AndSaysWhatThatLacks) {
  Rig rig({.features = {}});
  Session session = rig.connect();
  for (std::size_t i = 0; i < max_groups_per_session; ++i)
    ASSERT_EQ(session.join(std::to_string(i)), Status::ok);
  EXPECT_EQ(session.join("one more"), Status::too_many_groups);
  EXPECT_THAT(
      [&] { Session(rig.listener.connect(false).release(), {}, {{"session.stamps", "1"}}); },
      testing::ThrowsMessage<ConnectError>(testing::HasSubstr("upgrade")));
}

// Sessions that take all the memberships of the node, which are few beside a node of release 1.
std::vector<Session> fill_node(Rig& rig) {
  rig.ring.features = {};
  rig.ring.form({1});
  std::vector<Session> crowd;
  for (std::size_t i = 0; i < engine::GroupLimits{}.release_1_memberships; ++i) {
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
  rig.hub.reconfigure({}, {.expected_votes = 1});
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
