// Sequences of faults that a sweep of the simulator seldom or never draws.

#include "engine/replica/rules/log.hpp"

#include <gtest/gtest.h>

#include "engine/replica/rules/snapshots.hpp"
#include "tests/engine/replica/still_host.hpp"
#include "tests/sim/replica/memory_disk.hpp"

namespace rondo::replica {
namespace {

class LogTest : public testing::Test, public sim::MemoryDisk::User {
 protected:
  LogTest() {
    log.begin_empty();
    enter_epoch();
  }

  bool survives_call() override { return true; }
  void wait_for_sync() override {
    if (fails_next_sync) disk.fail(0, 1);
  }

  void enter_epoch() {
    log.leave_epoch();
    log.promise(log.promised() + 1);
    log.enter_epoch(log.tail(), log.promised(), config);
    commit(0);
  }

  void commit(int entries) {
    for (int count = 0; count < entries; ++count) {
      log.append(RecordKind::timers, 1, 0, {});
      log.flush();
    }
    log.flush();
    log.commit(log.tail().end);
  }

  bool fails_next_sync = false;  // One in the background does not count.
  StillHost host;
  sim::MemoryDisk disk{*this, 1};
  const Settings settings{.name = "lone", .voters = {1}};
  LogConfig config{.log_id = 7, .plain = 1, .voters = VoterSet{settings.voters}};
  Log log{disk, host, settings, std::nullopt};
};

TEST_F(LogTest, RecordsThatAFailedSyncGaveUpReachTheDiskWithTheNext) {
  commit(100);
  disk.lose_writes(1, [] {});
  disk.start_sync(log.segments().take_unsynced());
  EXPECT_THROW(while (disk.syncing()) continue, DiskError);
  disk.mend();
  log.note_failed_sync();

  log.close();
  disk.cut_power();
  disk.reopen();
  Log reopened{disk, host, settings, std::nullopt};
  EXPECT_EQ(reopened.segments().scan({}).end.position, 100U);
}

TEST_F(LogTest, TheTrimOfALostForceHidesNoEntryOfAnother) {
  commit(10);
  log.hear_of({.log_id = config.log_id, .forces = 1, .keep_from = 80});

  config.forces = config.forces.and_one_more(log.tail().end.offset);
  enter_epoch();
  commit(10);
  EXPECT_EQ(log.first_position(), 11U);
}

TEST_F(LogTest, APeerWithoutCommitsDoesNotDisplaceTheTrimThatANewReplicaHasHeardOf) {
  sim::MemoryDisk empty{*this, 2};
  Log late{empty, host, settings, std::nullopt};
  late.hear_of({.log_id = config.log_id, .keep_from = 8});
  late.hear_of({.log_id = 0, .keep_from = 3});
  late.start_at(log.committed());
  EXPECT_EQ(late.first_position(), 8U);
}

class SnapshotsTest : public LogTest, ReplySink {
 protected:
  void send(const ClientHeader& /*to*/, const Resumed& /*answer*/) override {}
  void send(const ClientHeader& /*to*/, const Reply& /*reply*/, std::string_view) override {}
  bool congested() const override { return false; }

  // As from a peer whose log starts at `first`.
  void fetch(std::uint64_t id, const Cursor& first, const Prefix& saved) {
    applier.loaded(saved);
    SnapshotWriter writer{
        disk, fetched_snapshot_file, {.prefix = saved, .id = id, .block_size = 512}};
    writer.sputc('x');
    snapshots.install(writer.finish(), first);
  }

  void finish() {
    while (snapshots.installing()) snapshots.poll();
  }

  Context context{settings, host, disk, true};
  Peers peers{context};
  Applier applier{settings, nullptr, *this};
  Snapshots snapshots{context, log, applier, peers, std::nullopt, [] {}};
};

TEST_F(SnapshotsTest, OneFromAPeerThatHasTrimmedLessDoesNotUndoATrim) {
  commit(10);
  log.trim(log.committed().end);
  commit(10);
  fetch(1, {}, log.committed());
  finish();
  EXPECT_EQ(log.first_position(), 11U);
}

TEST_F(SnapshotsTest, OneIsTakenIfTheLogHasBecomeShorterThanItsOwnStart) {
  commit(5);
  const Cursor peers_first = log.committed().end;
  commit(5);
  const Prefix whole = log.committed();
  log.trim(whole.end);
  log.segments().cut(0);
  log.drop_damaged_tail({});
  ASSERT_LT(log.committed().end.offset, peers_first.offset);

  fetch(1, peers_first, whole);
  finish();
  EXPECT_EQ(log.committed().end.position, 5U);
}

TEST_F(SnapshotsTest, OneIsDroppedIfTheDiskFailsBeforeTheLogReachesBackToIt) {
  commit(5);
  const Prefix older = log.committed();
  commit(5);
  log.trim(log.committed().end);
  fetch(1, {}, older);
  fails_next_sync = true;
  EXPECT_THROW(finish(), DiskError);
  ASSERT_TRUE(read_snapshot_header(disk));

  EXPECT_FALSE(snapshots.poll()) << "to load it again and again would be of no use";
  EXPECT_FALSE(snapshots.current());
}

TEST_F(SnapshotsTest, ARenameThatFailsIsFollowedIfItTookEffect) {
  commit(10);
  for (std::uint64_t id = 1; id < 200 && !snapshots.current(); ++id) {
    disk.mend();
    fetch(id, {}, log.committed());
    disk.fail(1, 0);
    EXPECT_THROW(finish(), DiskError);
    ASSERT_EQ(snapshots.current().has_value(), read_snapshot_header(disk).has_value());
  }
  EXPECT_TRUE(snapshots.current()) << "no rename took effect";
}

}  // namespace
}  // namespace rondo::replica
