#include "engine/replica/direct_replies.hpp"

#include <list>
#include <random>

#include <gtest/gtest.h>
#include <poll.h>
#include <unistd.h>

#include "engine/replica/rules/buffer.hpp"

namespace rondo::replica {
namespace {

class DirectReplies : public testing::Test {
 protected:
  bool send(std::uint64_t to, std::string_view text) {
    return sender.send(to, bytes_of(text), now);
  }

  static std::string take(DirectReceiver& receiver) {
    std::string text;
    while (text.empty() && engine::wait_on(receiver.descriptor(), POLLIN, 0ns) != 0)
      text = engine::as_text(receiver.take());
    return text;
  }

  // The names are the whole machine's, and other runs may be using some.
  const std::uint64_t client = std::uint64_t{std::random_device{}()} << 32;
  Instant now;
  DirectSender sender;
};

TEST_F(DirectReplies, ReachTheirClientOnceAndInOrder) {
  DirectReceiver receiver{client};
  DirectReceiver other{client + 1};
  const std::string largest(direct_reply_max, 'x');
  ASSERT_TRUE(send(client, "first") && send(client, largest));
  EXPECT_EQ(take(other), "");
  EXPECT_EQ(take(receiver), "first");
  EXPECT_EQ(take(receiver), largest);
  EXPECT_EQ(take(receiver), "");
}

TEST_F(DirectReplies, AreRefusedIfTooLargeOrTheClientIsAbsentOrGone) {
  EXPECT_FALSE(send(client + 1, "absent"));
  std::optional<DirectReceiver> receiver{client};
  EXPECT_FALSE(send(client, std::string(direct_reply_max + 1, 'x')));
  EXPECT_TRUE(send(client, "present"));
  receiver.reset();
  EXPECT_FALSE(send(client, "gone"));
}

TEST_F(DirectReplies, ReachAClientAfterAllOnceAFailedConnectionIsOld) {
  EXPECT_FALSE(send(client, "too early"));
  DirectReceiver receiver{client};
  int tries = 0;
  for (; tries < 4 && !send(client, "later"); ++tries) now += DirectSender::idle_time * 2 / 3;
  EXPECT_GT(tries, 0);
  EXPECT_EQ(take(receiver), "later");
}

TEST_F(DirectReplies, NeverWaitForAClientThatDoesNotReadAndLoseNothing) {
  DirectReceiver receiver{client};
  int sent = 0;
  while (send(client, std::to_string(sent))) ++sent;
  ASSERT_TRUE(send(client, std::to_string(sent))) << "on a new connection";
  for (int each = 0; each <= sent; ++each) ASSERT_EQ(take(receiver), std::to_string(each));
}

TEST_F(DirectReplies, ComeFromTheReplicaThatConnectedLast) {
  DirectReceiver receiver{client};
  ASSERT_TRUE(send(client, "old"));
  DirectSender successor;
  ASSERT_TRUE(successor.send(client, bytes_of(std::string_view{"new"}), now));
  EXPECT_EQ(take(receiver), "old");
  EXPECT_EQ(take(receiver), "new");
  EXPECT_FALSE(send(client, "stale"));
}

TEST_F(DirectReplies, TakeOnlySoManyDescriptorsAndFreeThoseOfIdleClients) {
  std::list<DirectReceiver> receivers;
  const std::uint64_t last = client + DirectSender::connections_max;
  for (std::uint64_t each = client; each <= last; ++each) {
    receivers.emplace_back(each);
    EXPECT_EQ(send(each, "any"), each != last);
  }
  now += DirectSender::idle_time + 1ms;
  EXPECT_TRUE(send(last, "any"));
}

TEST_F(DirectReplies, NeitherComeFromNorGoToAnotherUser) {
  constexpr uid_t nobody = 65534;
  DirectReceiver own{client};
  if (::seteuid(nobody) != 0) GTEST_SKIP() << "It takes root to act as another user.";
  DirectReceiver foreign{client + 1};
  ASSERT_EQ(::seteuid(0), 0);
  EXPECT_FALSE(send(client + 1, "secret"));

  ASSERT_TRUE(send(client, "forged"));
  ASSERT_EQ(::seteuid(nobody), 0);
  const std::string taken = take(own);
  ASSERT_EQ(::seteuid(0), 0);
  EXPECT_EQ(taken, "");
  EXPECT_FALSE(send(client, "again") || send(client, "and again")) << "nobody would read them";
}

}  // namespace
}  // namespace rondo::replica
