#include "engine/replica/session_host.hpp"

#include <future>

#include <poll.h>

#include "engine/replica/rules/buffer.hpp"
#include "tests/engine/hub/rig.hpp"

namespace rondo::replica {
namespace {

class SessionHostTest : public testing::Test {
 protected:
  void start_daemon() {
    threads.reset();
    rig.emplace(engine::ListenerSettings{.socket = folder / "socket"});
    threads.emplace(*rig);
  }

  // It has lost a message with its first daemon, and has reached the second.
  Session interrupted_session() {
    start_daemon();
    Session session =
        Session::connect_with({.socket = folder / "socket"}, {{"session.reconnect", "yes"}});
    threads.reset();
    EXPECT_EQ(session.send("g", "lost"), Status::ok);
    start_daemon();
    EXPECT_EQ(session.wait_for_room(test::patience), Status::ok);
    return session;
  }

  test::TempFolder folder;
  std::optional<test::Rig> rig;
  std::optional<test::Threads> threads;
};

TEST_F(SessionHostTest, AnInterruptedSendCountsAsSentAndNoneFollowsBeforeItsGap) {
  SessionHost host{{.connect = [this](auto&&...) { return interrupted_session(); }}};
  const std::string message = "any";
  EXPECT_TRUE(host.send("g", bytes_of(message)));
  EXPECT_FALSE(host.send("g", bytes_of(message)));

  host.wait(host.now());
  const Batch* batch = host.receive();
  ASSERT_TRUE(batch != nullptr && batch->gap != nullptr);
  EXPECT_EQ(batch->gap->cause, Status::too_slow) << "it is the host's own gap, not the session's";
  EXPECT_TRUE(host.send("g", bytes_of(message)));
}

class ClientHostTest : public SessionHostTest {
 protected:
  ClientHostTest() {
    start_daemon();
    replica.emplace(LogAddress{.socket = folder / "socket"});
    client.emplace(LogAddress{.socket = folder / "socket"});
    id = client->random();
    client->listen_directly(id);
    client->join("g");
    while (client->receive() == nullptr) client->wait(never);  // Its view.
  }

  std::string next_message() {
    for (;; client->wait(never)) {
      if (const Batch* batch = client->receive()) return std::string{batch->messages[0].text()};
    }
  }

  bool is_readable() { return engine::wait_on(client->descriptor(), POLLIN, test::patience) != 0; }

  std::optional<SessionHost> replica;
  std::optional<SessionHost> client;
  std::uint64_t id = 0;
  const std::string direct = "direct";
  const std::string ordered = "ordered";
};

TEST_F(ClientHostTest, ADirectReplyComesBeforeALaterOneFromTheRing) {
  for (int round = 0; round < 100; ++round) {
    ASSERT_TRUE(replica->send_directly(id, bytes_of(direct)));
    ASSERT_TRUE(replica->send("g", bytes_of(ordered)));
    ASSERT_EQ(next_message(), direct);
    ASSERT_EQ(next_message(), ordered);
  }
}

TEST_F(ClientHostTest, WhatComesAfterAWaitHasFoundADirectReplyIsNotMissed) {
  for (int round = 0; round < 100; ++round) {
    ASSERT_TRUE(replica->send_directly(id, bytes_of(direct)));
    client->wait(never);
    ASSERT_TRUE(replica->send_directly(id, bytes_of(direct)));
    ASSERT_TRUE(replica->send("g", bytes_of(ordered)));
    ASSERT_EQ(next_message(), direct);
    ASSERT_EQ(next_message(), direct);
    ASSERT_EQ(next_message(), ordered);
    ASSERT_EQ(client->receive(), nullptr);
  }
}

TEST_F(ClientHostTest, ItsDescriptorShowsBothKindsOfReply) {
  ASSERT_TRUE(replica->send("g", bytes_of(ordered)));
  EXPECT_TRUE(is_readable());
  EXPECT_EQ(next_message(), ordered);
  ASSERT_EQ(client->receive(), nullptr);
  ASSERT_TRUE(replica->send_directly(id, bytes_of(direct)));
  EXPECT_TRUE(is_readable());
}

TEST_F(ClientHostTest, WakeEndsItsSleep) {
  auto sleeper = std::async(std::launch::async, [&] {
    while (client->receive() == nullptr && !client->take_wake()) client->wait(never);
  });
  EXPECT_EQ(sleeper.wait_for(10ms), std::future_status::timeout);
  client->wake();
  EXPECT_EQ(sleeper.wait_for(test::patience), std::future_status::ready);
}

}  // namespace
}  // namespace rondo::replica
