// Sessions that reconnect, on daemons that the test starts, freezes and ends.

#include <future>

#include "tests/engine/client/numbered.hpp"

namespace rondo::test {
namespace {

class ConcurrentlyReconnecting : public testing::Test {
 protected:
  void start(const engine::ReaderTimeouts& timeouts = {}) {
    threads.reset();
    rig.reset();
    rig = std::make_unique<Rig>(engine::ListenerSettings{.socket = folder / "socket"});
    rig->hub.reconfigure(timeouts, {});
    threads.emplace(*rig);
  }
  void freeze() { threads.reset(); }
  Session connect() {
    return Session::connect_with({.socket = folder / "socket"}, {{"session.reconnect", "yes"}});
  }
  template <class Call>
  static Status on_another_thread(Call call) {
    return std::async(std::launch::async, call).get();
  }

  TempFolder folder;
  std::unique_ptr<Rig> rig;
  std::optional<Threads> threads;
};

TEST_F(ConcurrentlyReconnecting, GivesTheRoomThatTheLostDaemonWasAskedFor) {
  start();
  Session session = connect();
  freeze();
  std::uint64_t sent = 0;
  fill_queue(session, "g", sent);
  start();
  ASSERT_NE(session.receive(patience).gap, nullptr);
  EXPECT_TRUE(session.receive(patience).room);
}

TEST_F(ConcurrentlyReconnecting, TellsEachSendingThreadOnce) {
  start();
  Session session = connect();
  freeze();
  ASSERT_EQ(session.send("g", "lost"), Status::ok);
  start();
  ASSERT_EQ(session.wait_for_room(patience), Status::ok);
  const auto flush = [&] { return session.flush(patience); };
  EXPECT_EQ(on_another_thread(flush), Status::interrupted);
  EXPECT_EQ(on_another_thread(flush), Status::ok);
  EXPECT_EQ(flush(), Status::interrupted);
  EXPECT_EQ(flush(), Status::ok);
}

TEST_F(ConcurrentlyReconnecting, NeverCommitsANewClaimInPlaceOfALostOne) {
  start();
  Session session = connect();
  std::span<std::byte> lost;
  std::span<std::byte> fresh;
  ASSERT_EQ(on_another_thread([&] { return session.claim("g", 1, lost); }), Status::ok);
  start();
  ASSERT_NE(session.receive(patience).gap, nullptr);
  ASSERT_TRUE(session.receive(patience).room);
  ASSERT_EQ(session.claim("g", 1, fresh), Status::ok);
  EXPECT_EQ(on_another_thread([&] { return session.commit(1); }), Status::interrupted);
  lost[0] = fresh[0] = std::byte{1};
  EXPECT_EQ(session.commit(1), Status::ok);
}

TEST_F(ConcurrentlyReconnecting, DoesNotBringAStuckReaderBackAndKeepsItsMemberUntilTheGap) {
  start({.stuck = 1us});
  Session session = connect();
  const Member first = session.self();
  ASSERT_EQ(session.join("g"), Status::ok);
  ASSERT_EQ(session.flush(patience), Status::ok);
  Session sender = rig->connect();
  ASSERT_EQ(sender.send("g", std::string(2 * engine::high_water, 'x')), Status::ok);
  ASSERT_EQ(sender.flush(patience), Status::ok);
  EXPECT_EQ(session.wait_for_room(patience), Status::interrupted);
  EXPECT_EQ(session.send("g", "x"), Status::full);
  while (session.receive(patience).gap == nullptr) ASSERT_EQ(session.self(), first);
  while (session.receive(patience).view == nullptr) continue;
  EXPECT_NE(session.self(), first);
}

TEST_F(ConcurrentlyReconnecting, EndsForGoodWhenItIsDisconnected) {
  start();
  Session session = connect();
  Session witness = rig->connect();
  for (Session* each : {&witness, &session}) {
    ASSERT_EQ(each->join("g"), Status::ok);
    ASSERT_EQ(each->flush(patience), Status::ok);
  }
  heard(session);
  heard(witness);
  const std::jthread other{[&] { session.disconnect(); }};
  EXPECT_EQ(session.receive(patience).status, Status::daemon_lost);
  EXPECT_EQ(session.send("g", "x"), Status::daemon_lost);
  EXPECT_EQ(line_of(*witness.receive(patience).view), "view 1, -1 process down");
}

}  // namespace
}  // namespace rondo::test
