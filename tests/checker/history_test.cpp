// Each check of the log's history can fail: a sound story passes, and one wrong step is reported.
#include "tests/checker/history.hpp"

#include <gmock/gmock.h>

namespace rondo::checker {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using Result = Outcome::Result;

class HistoryTest : public testing::Test {
 protected:
  explicit HistoryTest(History::Terms terms = {}) : history(terms) { history.add_client(); }

  std::string submit(Command::Action action = Command::Action::none) {
    const Command command{
        .id = history.next_id(0), .delay_us = 5, .reply_size = 8, .action = action, .timer = 2};
    history.submitted(0, command.text());
    return command.text();
  }

  static rondo::Entry entry_at(std::uint64_t position, std::string_view command,
                               std::chrono::microseconds time = {}) {
    return {position, Timestamp{time}, command};
  }
  void apply(const rondo::Entry& entry) {
    history.applied(state, entry);
    state = state.after(entry);
  }
  void apply(std::string_view command, std::chrono::microseconds time = {}) {
    apply(entry_at(state.position + 1, command, time));
  }
  void fire(std::chrono::microseconds time) { apply({state.position + 1, Timestamp{time}, {}, 2}); }
  void read(const std::vector<rondo::Entry>& entries, std::uint64_t next, std::uint64_t first = 1) {
    history.read(1, {entries, next, first});
  }

  std::string verdict() {
    history.review();
    return history.violation();
  }

  History history;
  ModelState state;
};

class PlainHistoryTest : public HistoryTest {
 protected:
  PlainHistoryTest() : HistoryTest({.plain = true}) {}
};

TEST_F(HistoryTest, PassesASoundStory) {
  const std::string command = submit(Command::Action::set_timer);
  apply(command);
  history.completed(0, {1, Result::applied, 1, state.reply(command)});
  fire(5us);
  history.submitted(0, "");
  history.completed(0, {2, Result::applied, 2});
  history.answered(2, to_bytes(state));
  history.loaded(state);
  history.applied({}, entry_at(1, command));
  read({entry_at(1, command)}, 3);
  history.led(1, 0, 7);
  EXPECT_EQ(verdict(), "");
}

TEST_F(HistoryTest, FindsTwoCommandsAtOnePosition) {
  apply(submit());
  history.applied({}, entry_at(1, submit()));
  EXPECT_THAT(verdict(), HasSubstr("position 1 holds both"));
}

TEST_F(HistoryTest, FindsTwoTimesAtOnePosition) {
  const std::string command = submit();
  apply(command);
  history.applied({}, entry_at(1, command, 1us));
  EXPECT_THAT(verdict(), HasSubstr("two times"));
}

TEST_F(HistoryTest, FindsAReplicaThatSkipsATimer) {
  apply(submit(Command::Action::set_timer));
  const ModelState before = state;
  fire(5us);
  history.applied(before, entry_at(3, submit(), 5us));
  EXPECT_THAT(verdict(), HasSubstr("replicas differ"));
}

TEST_F(HistoryTest, FindsAWrongSnapshot) {
  apply(submit());
  history.loaded({1, state.digest + 1});
  EXPECT_THAT(verdict(), HasSubstr("never was"));
}

TEST_F(HistoryTest, FindsTimeThatFalls) {
  apply(submit(), 2us);
  apply(submit(), 1us);
  EXPECT_THAT(verdict(), HasSubstr("time falls at 2"));
}

TEST_F(HistoryTest, FindsAnInventedCommand) {
  apply(submit() + "x");
  EXPECT_THAT(verdict(), HasSubstr("nobody submitted"));
}

TEST_F(HistoryTest, FindsACommandAppliedTwice) {
  const std::string command = submit();
  apply(command);
  apply(command);
  EXPECT_THAT(verdict(), HasSubstr("applied twice"));
}

TEST_F(HistoryTest, FindsCommandsOutOfOrder) {
  const std::string first = submit();
  apply(submit());
  apply(first);
  EXPECT_THAT(verdict(), HasSubstr("overtakes"));
}

TEST_F(HistoryTest, FindsACommandLeftOut) {
  submit();
  apply(submit());
  EXPECT_THAT(verdict(), HasSubstr("command 1 of client 0 is left out"));
}

TEST_F(HistoryTest, FindsAnOutcomeOfWhatWasNeverApplied) {
  submit();
  history.completed(0, {1, Result::applied, 1});
  EXPECT_THAT(verdict(), HasSubstr("no replica has applied"));
}

TEST_F(HistoryTest, FindsAWrongReply) {
  apply(submit());
  history.completed(0, {1, Result::applied, 1, "12345678"});
  EXPECT_THAT(verdict(), HasSubstr("wrong reply"));
}

TEST_F(HistoryTest, FindsAnOutcomeOutOfTurn) {
  submit();
  submit();
  history.completed(0, {2, Result::applied, 2});
  EXPECT_THAT(verdict(), HasSubstr("out of turn"));
}

TEST_F(HistoryTest, FindsAClientForgottenWithoutNeed) {
  submit();
  history.completed(0, {1, Result::unknown});
  EXPECT_THAT(verdict(), HasSubstr("the tables have room"));
}

TEST_F(HistoryTest, FindsAStaleBarrier) {
  apply(submit());
  history.submitted(history.add_client(), "");
  history.completed(1, {1, Result::applied, 0});
  EXPECT_THAT(verdict(), HasSubstr("barrier that misses position 1"));
}

TEST_F(HistoryTest, FindsAStaleQuery) {
  apply(submit());
  history.answered(history.committed(), to_bytes(ModelState{}));
  EXPECT_THAT(verdict(), HasSubstr("query misses position 1"));
}

TEST_F(HistoryTest, FindsAPageWithAHole) {
  apply(submit());
  const std::string second = submit();
  read({entry_at(2, second)}, 3);
  EXPECT_THAT(verdict(), HasSubstr("and no command"));
}

TEST_F(HistoryTest, FindsAnEarlyTimer) {
  apply(submit(Command::Action::set_timer));
  fire(4us);
  EXPECT_THAT(verdict(), HasSubstr("early"));
}

TEST_F(HistoryTest, FindsATimerThatFiresTwice) {
  apply(submit(Command::Action::set_timer));
  fire(5us);
  fire(5us);
  EXPECT_THAT(verdict(), HasSubstr("timer 2 fires at 3, though it is not set"));
}

TEST_F(HistoryTest, FindsACancelledTimerThatFires) {
  apply(submit(Command::Action::set_timer));
  apply(submit(Command::Action::cancel_timer));
  fire(5us);
  EXPECT_THAT(verdict(), HasSubstr("not set"));
}

TEST_F(HistoryTest, FindsASharedFence) {
  history.led(1, 0, 7);
  history.led(2, 0, 7);
  EXPECT_THAT(verdict(), HasSubstr("both get fence 7"));
}

TEST_F(HistoryTest, FindsAFenceThatFalls) {
  history.led(1, 7, 6);
  EXPECT_THAT(verdict(), HasSubstr("fence 6 after 7"));
}

TEST_F(HistoryTest, FindsACommitWithoutAMajority) {
  history.majority_lost();
  apply(submit());
  EXPECT_THAT(verdict(), HasSubstr("without a majority"));
}

TEST_F(HistoryTest, LetsAForceGiveUpOnlyWhatNoSurvivorHadApplied) {
  apply(submit());
  const ModelState kept = state;
  apply(submit());
  history.forced(1);
  state = kept;
  apply(submit());
  EXPECT_EQ(verdict(), "");
  history.applied({}, entry_at(1, submit()));
  EXPECT_THAT(verdict(), HasSubstr("position 1 holds both"));
}

TEST_F(PlainHistoryTest, FindsACommandPlacedBeforeItsCall) {
  history.submitted(history.add_client(), "");
  history.completed(1, {1, Result::applied, 2});
  submit();
  history.completed(0, {1, Result::applied, 1});
  EXPECT_THAT(verdict(), HasSubstr("committed before it was submitted"));
}

TEST_F(PlainHistoryTest, FindsAnAcknowledgedCommandThatIsLost) {
  submit();
  history.completed(0, {1, Result::applied, 1});
  read({}, 2);
  EXPECT_THAT(verdict(), HasSubstr("and no command"));
}

TEST_F(PlainHistoryTest, FindsATrimThatGoesTooFar) {
  history.trimmed(3);
  read({}, 4, 4);
  EXPECT_THAT(verdict(), HasSubstr("no trim allows"));
}

TEST_F(PlainHistoryTest, FindsATrimThatALaterReplicaMisses) {
  history.replica_started(2);
  history.trim_confirmed(history.trimmed(3), 1, 3);
  history.catches_up(2, 1);
  history.serves_from(2, 1);
  history.replica_started(2);
  history.serves_from(2, 1);
  EXPECT_EQ(verdict(), "");
  history.catches_up(2, 1);
  history.serves_from(2, 2);
  EXPECT_THAT(verdict(), HasSubstr("had trimmed before 3"));
}

}  // namespace
}  // namespace rondo::checker
