#include "engine/replica/rules/consensus.hpp"

#include <gtest/gtest.h>

#include "tests/engine/replica/still_host.hpp"
#include "tests/sim/replica/memory_disk.hpp"

namespace rondo::replica {
namespace {

// Node 1 of five voters, all of which have written the whole log.
class EarlierVoters : public testing::Test, public sim::MemoryDisk::User {
 protected:
  static constexpr Node nobody = 0;

  EarlierVoters() {
    log.begin_empty();
    log.promise(1);
    log.enter_epoch(log.tail(), 1, {.log_id = 7, .plain = 1, .voters = context.voters});
    const std::vector<Member> members{
        {.node = 1}, {.node = 2}, {.node = 3}, {.node = 4}, {.node = 5}};
    peers.on_view({.members = members});
    for (const Member& member : members) acknowledge(member.node);
  }

  bool survives_call() override { return true; }
  void wait_for_sync() override {}

  void acknowledge(Node node, ReplicaState state = ReplicaState::ready) {
    const Progress progress{.round = consensus.round(), .written = log.head().end, .state = state};
    peers.on_progress(node, progress);
    consensus.on_progress(node, progress);
  }

  StillHost host;
  sim::MemoryDisk disk{*this, 1};
  Context context{{.name = "five", .voters = {1, 2, 3, 4, 5}}, host, disk, true};
  Log log{disk, host, context.settings, std::nullopt};
  Peers peers{context};
  Consensus consensus{context, log, peers};
};

TEST_F(EarlierVoters, SufficeIfTheyAreAMajorityWithTheSender) {
  EXPECT_TRUE(consensus.earlier_voters_suffice(2, nobody));
  EXPECT_TRUE(consensus.earlier_voters_suffice(3, nobody));
  EXPECT_FALSE(consensus.earlier_voters_suffice(4, nobody));
  EXPECT_FALSE(consensus.earlier_voters_suffice(5, nobody));
}

TEST_F(EarlierVoters, DoNotIncludeTheOneLeftOutUnlessItSends) {
  EXPECT_FALSE(consensus.earlier_voters_suffice(3, 4));
  EXPECT_TRUE(consensus.earlier_voters_suffice(3, 3));
  EXPECT_TRUE(consensus.earlier_voters_suffice(2, 4));
}

TEST_F(EarlierVoters, DoNotIncludeOneThatOwesAnAcknowledgement) {
  log.append(RecordKind::timers, 1, 0, {});
  acknowledge(4);
  EXPECT_FALSE(consensus.earlier_voters_suffice(3, nobody));
  acknowledge(5);
  EXPECT_TRUE(consensus.earlier_voters_suffice(3, nobody)) << "the sender holds its own back";
}

TEST_F(EarlierVoters, DoNotIncludeASenderWhoseReplicaIsSilent) {
  context.now += context.tuning.silence;
  acknowledge(4);
  acknowledge(5);
  EXPECT_FALSE(consensus.earlier_voters_suffice(3, nobody));
}

TEST_F(EarlierVoters, DoNotIncludeASenderWhoseClientsAnotherReplicaAnswers) {
  acknowledge(3, ReplicaState::saving);
  EXPECT_FALSE(consensus.earlier_voters_suffice(3, nobody));
}

TEST_F(EarlierVoters, NeverSufficeWhileTheVotersChange) {
  log.flush();
  log.leave_epoch();
  log.promise(2);
  log.enter_epoch(
      log.tail(), 2,
      {.log_id = 7, .plain = 1, .voters = context.voters, .next_voters = VoterSet{{2, 3, 4}}});
  for (const Node node : context.voters.nodes()) acknowledge(node);
  EXPECT_FALSE(consensus.earlier_voters_suffice(2, nobody));
}

}  // namespace
}  // namespace rondo::replica
