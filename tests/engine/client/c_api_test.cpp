#include <rondo/rondo.h>

#include "tests/engine/hub/rig.hpp"

namespace rondo::test {
namespace {

// A C session that has joined "g". After that, the rig turns only when the test says so.
class CSession : public testing::Test {
 protected:
  void SetUp() override {
    {
      const Threads threads(*rig_);
      session_ = rondo_connect((folder_ / "socket").c_str(), 0, nullptr, 0);
    }
    ASSERT_NE(session_, nullptr);
    ASSERT_EQ(rondo_join(session_, group_), RONDO_OK);
    rig_->settle();
    ASSERT_NE(receive().view, nullptr);
  }
  void TearDown() override { rondo_close(session_); }

  const rondo_batch& receive() { return *rondo_receive(session_, RONDO_NO_WAIT, 64); }

  TempFolder folder_;
  std::unique_ptr<Rig> rig_ =
      std::make_unique<Rig>(engine::ListenerSettings{.socket = folder_ / "socket"});
  rondo_text group_ = rondo_text_of("g");
  rondo_session* session_ = nullptr;
};

TEST_F(CSession, SendsTheCommittedPartOfAClaimAndFlushesIt) {
  void* buffer = nullptr;
  EXPECT_EQ(rondo_commit(session_, 1), RONDO_NOT_CLAIMED);
  ASSERT_EQ(rondo_claim(session_, group_, 9, &buffer, RONDO_SAFE), RONDO_OK);
  std::ranges::copy(std::string_view{"kept, cut"}, static_cast<char*>(buffer));
  ASSERT_EQ(rondo_commit(session_, 4), RONDO_OK);
  EXPECT_EQ(rondo_flush(session_, RONDO_NO_WAIT), RONDO_TIMED_OUT);
  rig_->settle();
  EXPECT_EQ(rondo_flush(session_, RONDO_NO_WAIT), RONDO_OK);

  const rondo_batch& batch = receive();
  ASSERT_EQ(batch.message_count, 1U);
  const rondo_message& message = *batch.messages;
  EXPECT_EQ(std::string_view(static_cast<const char*>(message.payload), message.size), "kept");
  EXPECT_EQ(message.guarantee, RONDO_SAFE);
}

TEST_F(CSession, HasRoomAgainOnceTheDaemonHasTakenItsMessages) {
  const std::string payload(60000, 'x');
  const auto send = [&] {
    return rondo_send(session_, rondo_text_of("unheard"), payload.data(), payload.size(),
                      RONDO_AGREED);
  };
  while (send() == RONDO_OK) {
  }
  ASSERT_EQ(send(), RONDO_FULL);
  EXPECT_EQ(rondo_wait_for_room(session_, RONDO_NO_WAIT), RONDO_TIMED_OUT);
  rig_->settle();
  EXPECT_EQ(rondo_wait_for_room(session_, RONDO_NO_WAIT), RONDO_OK);
  EXPECT_EQ(send(), RONDO_OK);
}

TEST_F(CSession, LearnsOfItsOwnLeavingThroughItsDescriptor) {
  const int descriptor = rondo_descriptor(session_);
  ASSERT_EQ(receive().status, RONDO_TIMED_OUT);
  EXPECT_FALSE(readable(descriptor));
  ASSERT_EQ(rondo_leave(session_, group_), RONDO_OK);
  EXPECT_EQ(rondo_leave(session_, group_), RONDO_NOT_JOINED);
  rig_->settle();
  EXPECT_TRUE(readable(descriptor));

  const rondo_view* view = receive().view;
  ASSERT_NE(view, nullptr);
  EXPECT_EQ(view->member_count, 0U);
  ASSERT_EQ(view->left_count, 1U);
  EXPECT_EQ(view->left->cause, RONDO_CAUSE_LEFT);
}

TEST_F(CSession, IsListedAndCanBeWoken) {
  const Threads threads(*rig_);
  Lines listed;
  const auto note = [](void* lines, rondo_text group, rondo_member member) {
    static_cast<Lines*>(lines)->push_back(std::string(group.data, group.size) + " on " +
                                          std::to_string(member.node));
  };
  EXPECT_TRUE(rondo_list_groups((folder_ / "socket").c_str(), note, &listed, nullptr, 0));
  EXPECT_FALSE(rondo_list_groups((folder_ / "absent").c_str(), note, &listed, nullptr, 0));
  EXPECT_EQ(listed, Lines{"g on 1"});
  EXPECT_STREQ(rondo_describe_cause(RONDO_CAUSE_NODE_DOWN), "node down");

  rondo_wake(session_);
  EXPECT_EQ(rondo_receive(session_, RONDO_FOREVER, 1)->status, RONDO_WOKEN);
}

TEST_F(CSession, IsQuorateOnlyWhileItHasADaemon) {
  EXPECT_TRUE(rondo_quorate(session_));
  rig_.reset();
  EXPECT_EQ(rondo_receive(session_, patience.count(), 1)->status, RONDO_DAEMON_STOPPED);
  EXPECT_FALSE(rondo_quorate(session_));
}

}  // namespace
}  // namespace rondo::test
