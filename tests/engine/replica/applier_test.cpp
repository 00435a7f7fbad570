#include "engine/replica/rules/applier.hpp"

#include <sstream>

#include <gtest/gtest.h>

namespace rondo::replica {
namespace {

// A command is the size of its reply.
class Talker final : public StateMachine {
 public:
  std::string apply(const Entry& entry, Timers& /*timers*/) override {
    ++applied;
    std::string reply(std::stoul(std::string{entry.command}), 'r');
    return reply;
  }
  void save(std::ostream& out) const override { out << applied; }
  void load(std::istream& in) override { in >> applied; }

  int applied = 0;
};

class ApplierTest : public testing::Test, protected ReplySink {
 protected:
  void send(const ClientHeader& /*to*/, const Resumed& answer) override { resumed = answer; }
  void send(const ClientHeader& /*to*/, const Reply& reply, std::string_view body) override {
    replies.push_back(reply);
    unsent += body.size();
  }
  bool congested() const override { return unsent >= 1 << 20; }

  Record record(RecordKind kind, const std::vector<std::string>& commands = {}) {
    std::string body;
    put(body, ClientHeader{.client = 9, .id = 1});
    for (const std::string& command : commands) put_text(body, command);
    Prefix end = applier.applied();
    buffer.clear();
    put_record(buffer, end, {.kind = kind, .count = static_cast<std::uint32_t>(commands.size())},
               bytes_of(body));
    Bytes bytes = bytes_of(buffer);
    return *take_record(bytes);
  }

  Settings settings;
  Talker machine;
  Applier applier{settings, &machine, *this};
  std::string buffer;
  std::vector<Reply> replies;
  Resumed resumed;
  std::size_t unsent = 0;
};

TEST_F(ApplierTest, LargeRepliesToOneRecordComeNoFasterThanTheyAreSent) {
  const Record large = record(RecordKind::commands, std::vector<std::string>(40, "1048576"));
  for (int done = 1; done <= 40; ++done) {
    ASSERT_EQ(applier.apply(large), done == 40);
    ASSERT_EQ(machine.applied, done);
    ASSERT_EQ(applier.position(), done);
    ASSERT_EQ(replies.back().id, done);
    ASSERT_EQ(replies.back().lost, 0U);
    unsent = 0;
  }
  std::ostringstream snapshot;
  applier.save(snapshot);
  EXPECT_LT(snapshot.view().size(), settings.tuning.reply_bytes);
}

TEST_F(ApplierTest, OnlyTheReplyThatIsTooLargeIsLost) {
  ASSERT_TRUE(applier.apply(
      record(RecordKind::commands, {"1", "2", std::to_string(max_command_size + 1), "3"})));
  std::vector<std::array<std::uint64_t, 3>> told;
  told.reserve(replies.size());
  for (const Reply& reply : replies) told.push_back({reply.id, reply.count, reply.lost});
  EXPECT_EQ(told, (decltype(told){{1, 2, 0}, {3, 1, 1}, {4, 1, 0}}));
}

// As docs/replica-internals.md gives them. These bytes must load in every later release.
TEST_F(ApplierTest, LoadsTheContentsOfASnapshotOfFormat1) {
  std::string contents;
  put(contents, 2UL, 41UL);
  put(contents, 1UL, 9UL, 3UL, 0UL, 1UL, 3UL, 12UL, 1U, 0U, 0UL, 6U);
  put_text(contents, "ok");
  put(contents, 1UL, 7UL, 1000L);
  std::istringstream in{contents + "12"};
  applier.load(in);
  applier.loaded({});

  EXPECT_EQ(machine.applied, 12);
  EXPECT_EQ(applier.leader(), 2U);
  EXPECT_EQ(applier.fence(), 41U);
  EXPECT_EQ(TimerTable{applier.timers()}.take_due(Timestamp{1000ns}), 7U);
  EXPECT_EQ(applier.timers().next(), Timestamp{1000ns});
  ASSERT_TRUE(applier.apply(record(RecordKind::resume)));
  EXPECT_EQ(resumed.last, 3U);
  EXPECT_EQ(resumed.forgotten, 2U);
  ASSERT_EQ(replies.size(), 1U);
  EXPECT_EQ(replies[0].position, 12U);
}

}  // namespace
}  // namespace rondo::replica
