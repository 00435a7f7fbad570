// Positions and times, and the gaps that an observer is told of in their terms.

#include "tests/engine/groups/pure_cluster.hpp"

namespace rondo::test {
namespace {

std::vector<Stamp> stamps_heard(MemoryClient& client) {
  std::vector<Stamp> stamps;
  for (const Batch* batch = nullptr; (batch = &client.receive())->status == Status::ok;) {
    EXPECT_EQ(batch->stamps.size(), batch->messages.size());
    stamps.insert(stamps.end(), batch->stamps.begin(), batch->stamps.end());
  }
  return stamps;
}

TEST(Stamps, AreTheSameOnEveryNodeRiseThroughRingsAndHaveTheSendersTime) {
  PureCluster cluster(2);
  MemoryClient& near = cluster.member(1);
  MemoryClient& far = cluster.member(2);
  cluster[1].set_time(Timestamp{5s});
  cluster[2].set_time(Timestamp{7s});
  for (const std::size_t size : {1, 1, 3000, 70000}) near.send("g", pattern(size));
  cluster.settle();
  far.send("g", "in the transition");
  cluster.emit(2);
  cluster.form({1, 2});
  far.send("g", "on the new ring");
  cluster.settle();

  const std::vector<Stamp> stamps = stamps_heard(near);
  EXPECT_EQ(stamps_heard(far), stamps);
  ASSERT_EQ(stamps.size(), 6U);
  for (std::size_t i = 0; i < stamps.size(); ++i) {
    EXPECT_EQ(stamps[i].time, Timestamp{i < 4 ? 5s : 7s});
    EXPECT_TRUE(i == 0 || stamps[i - 1].position < stamps[i].position) << i;
    EXPECT_EQ(stamps[i].position.ring_seq == stamps[0].position.ring_seq, i < 5);
  }
}

TEST(Stamps, HaveAPositionButNoTimeBesideANodeOfRelease1) {
  PureCluster cluster(1);
  cluster.features = {};
  cluster.heal();
  MemoryClient& client = cluster.member(1);
  cluster[1].set_time(Timestamp{5s});
  client.send("g", "x");
  cluster.settle();
  const Stamp stamp = stamps_heard(client).at(0);
  EXPECT_NE(stamp.position, Position{});
  EXPECT_EQ(stamp.time, Timestamp{});
}

TEST(Gaps, NameWhatWasMissedAndLeaveViewsInTheirPlace) {
  PureCluster cluster(2);
  MemoryClient& observer = cluster.member(1);
  MemoryClient& sender = cluster.member(2);
  for (const char* text : {"seen", "missed", "missed", "missed"}) {
    sender.send("g", text);
    cluster.settle();
    observer.set_skipping(true);
  }
  sender.leave("g");
  sender.send("g", "missed");
  cluster.settle();
  observer.set_skipping(false);

  const std::vector<Stamp> all = stamps_heard(sender);
  EXPECT_EQ(observer.receive().messages[0].text(), "seen");
  const Gap gap = *observer.receive().gap;
  EXPECT_EQ(std::tie(gap.after, gap.first, gap.last),
            std::tie(all.at(0).position, all.at(1).position, all.at(3).position));
  EXPECT_EQ(gap.messages, 3U);
  EXPECT_THAT(heard(observer), ElementsAre("view 1, -2 left", "gap 1"));
}

TEST(Gaps, CountALargeMessageOnceWhicheverPartsWereMissed) {
  const std::string large = pattern(3 * engine::part_max);
  for (int skipped = 0; skipped < 8; ++skipped) {
    PureCluster cluster(1);
    MemoryClient& observer = cluster.member(1);
    cluster.room = engine::part_max + 40;  // A part to a packet.
    cluster.client(1).send("g", large);
    for (int part = 0; part < 3; ++part) {
      observer.set_skipping((skipped >> part & 1) != 0);
      cluster.rotate();
    }
    observer.set_skipping(false);
    EXPECT_TRUE(heard(observer) == Lines{skipped == 0 ? large : "gap 1"}) << skipped;
  }
}

}  // namespace
}  // namespace rondo::test
