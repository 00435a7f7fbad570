#include "tests/engine/client/numbered.hpp"

namespace rondo::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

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

TEST(SlowReader, IsWaitedForIfItManagesTheCluster) {
  Rig rig;
  Session frozen = {
      rig.listener.connect(false, engine::usual_features | engine::cluster_manager).release(), {}};
  ASSERT_EQ(frozen.join("g"), Status::ok);
  Session sender = rig.connect();
  std::uint64_t sent = 0;
  for (std::uint64_t before = 1; std::exchange(before, sent) != sent;) {
    for (int i = 0; i < 2; ++i) {
      flood(rig, sender, sent);
      rig.now += 1h;
      rig.settle();
    }
  }
  EXPECT_GT(sent * 1024, engine::stretch_max * 9 / 10) << "senders go on while the queue stretches";
  EXPECT_TRUE(rig.listener.clients()[0].slow);
  std::uint64_t read = 0;
  while (read < sent) {
    ASSERT_EQ(read_numbered(frozen, read), Status::timed_out);
    rig.settle();
  }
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

TEST(SlowReader, IsFollowedMessageByMessageByASenderThatWaitsForRoom) {
  Rig rig;
  Session reader = rig.member();
  Session sender = rig.connect();
  std::uint64_t sent = 0;
  std::uint64_t read = 0;
  flood(rig, sender, sent);
  heard(sender);
  for (int round = 0; round < 20; ++round) {
    EXPECT_EQ(sender.wait_for_room(no_wait), Status::timed_out);
    for (int second = 0; second < 5; ++second, rig.now += 1s, rig.settle())
      ASSERT_EQ(read_numbered(reader, read, 1), Status::ok);
    EXPECT_TRUE(sender.receive(no_wait).room);
    EXPECT_EQ(sender.wait_for_room(no_wait), Status::ok);
    const std::uint64_t before = sent;
    fill_queue(sender, "g", sent);
    EXPECT_THAT(sent - before, testing::AllOf(testing::Ge(1U), testing::Le(3U)));
  }
}

TEST(SlowReader, ThatGoesOnReadingIsDisconnectedOnlyByItsOwnSetting) {
  Lines warnings;
  Rig rig({.warn = [&](const std::string& warning) { warnings.push_back(warning); }});
  rig.hub.reconfigure({.slow = 20s}, {});
  Session reader = rig.member();
  Session sender = rig.connect();
  std::uint64_t sent = 0;
  std::uint64_t read = 0;
  flood(rig, sender, sent);
  for (int second = 0; second < 20; ++second, rig.now += 1s, rig.settle()) {
    ASSERT_THAT(warnings, IsEmpty());
    ASSERT_EQ(read_numbered(reader, read, 1), Status::ok);
  }
  EXPECT_THAT(warnings, ElementsAre(testing::HasSubstr("slow_reader_timeout")));
  EXPECT_EQ(read_numbered(reader, read), Status::too_slow);
}

TEST(SlowReader, IsNotStuckWhileItWorksThroughTheViewsOfANewRing) {
  Rig rig;
  Session reader = rig.member();
  for (int i = 0; i < 10; ++i) ASSERT_EQ(reader.join(std::to_string(i)), Status::ok);
  rig.settle();
  heard(reader);
  rig.ring.form({1});
  Session sender = rig.connect();
  std::uint64_t sent = 0;
  flood(rig, sender, sent);
  for (int i = 0; i < 10; ++i, rig.now += 4s, rig.settle())
    ASSERT_NE(reader.receive(no_wait).view, nullptr);
  EXPECT_EQ(rig.listener.clients().size(), 2U);
}

Session join_as_observer(Rig& rig) {
  const NamedSettings settings{{"session.observer", "yes"}};
  Session observer{
      rig.listener.connect(false, engine::with_settings({}, settings).features()).release(),
      {},
      settings};
  EXPECT_EQ(observer.join("g"), Status::ok);
  return observer;
}

TEST(Observer, HoldsNobodyBackIsNeverCutOffAndIsToldWhatItMissed) {
  Rig rig;
  rig.ring.room = 60000;
  Session observer = join_as_observer(rig);
  Session sender = rig.connect();
  std::uint64_t sent = 0;
  while (sent * 1024 < 5 * engine::observer_high_water) {
    rig.settle();
    ASSERT_EQ(sender.flush(no_wait), Status::ok);
    fill_queue(sender, "g", sent);
    rig.now += 1s;
  }
  rig.settle();
  EXPECT_FALSE(rig.listener.clients()[0].slow);
  std::uint64_t read = 0;
  ASSERT_EQ(read_numbered(observer, read), Status::timed_out);
  rig.settle();
  const Gap* gap = observer.receive(no_wait).gap;
  ASSERT_NE(gap, nullptr);
  EXPECT_EQ(read + gap->messages, sent);
  EXPECT_TRUE(Position{} < gap->after && gap->after < gap->first && gap->first < gap->last);
  ASSERT_EQ(sender.send("g", "seen"), Status::ok);
  rig.settle();
  EXPECT_THAT(heard(observer), ElementsAre("seen"));
}

TEST(Observer, DoesNotShortenTheVisitsOfTheBulkThatItAcknowledges) {
  Rig rig;
  Session observer = join_as_observer(rig);
  Session sender = rig.connect();
  const auto bulk_makes_way_after = [&](int small_messages) {
    for (; small_messages > 0; --small_messages) {
      EXPECT_EQ(observer.send("g", "small"), Status::ok);
      rig.hub.woke(readable(rig.hub.descriptor()));
      EXPECT_TRUE(rig.turn());
    }
    EXPECT_EQ(sender.send("g", std::string(40'000, 'b')), Status::ok);
    rig.settle();
    return std::exchange(rig.ring.made_way, 0) > 0;
  };
  EXPECT_TRUE(bulk_makes_way_after(1));
  EXPECT_FALSE(bulk_makes_way_after(2));
  EXPECT_TRUE(bulk_makes_way_after(20));
}

}  // namespace
}  // namespace rondo::test
