#include <random>

#include "tests/engine/groups/pure_cluster.hpp"

namespace rondo::test {
namespace {

TEST(Packing, FillsEveryPacketButTheLast) {
  PureCluster cluster(2);
  MemoryClient& reader = cluster.member(2);
  MemoryClient& sender = cluster.client(1);
  Lines sent;
  for (std::uint32_t i = 0; i < 100; ++i) sender.send("g", sent.emplace_back(pattern(1024, i)));

  std::vector<std::size_t> sizes;
  while (const std::size_t size = cluster.emit(1)) sizes.push_back(size);
  cluster.land();

  sizes.pop_back();
  EXPECT_THAT(sizes, testing::Each(cluster.room));
  EXPECT_EQ(heard(reader), sent);
  EXPECT_TRUE(sender.settled());
  EXPECT_EQ(cluster[1].counters().bytes_sent, 102400U);
  EXPECT_EQ(cluster[2].counters().messages_delivered, 100U);
}

TEST(Packing, CarriesEverySizeThroughAnyPacketSize) {
  for (const std::size_t room : {3, 4, 5, 11, 12, 22, 23, 30, 31, 1400, 9000}) {
    PureCluster cluster(1);
    // The smallest have no room for the time.
    if (room < 11 || room == 22 || room == 23) cluster.features = {};
    cluster.heal();
    cluster.room = room;
    MemoryClient& client = cluster.member(1);
    Lines sent;
    for (const std::size_t size : {0, 1, 1399, 65533, 65534, 65535, 65536, 65537, 0}) {
      client.send("g", sent.emplace_back(pattern(size)));
    }
    cluster.settle();
    EXPECT_TRUE(heard(client) == sent) << room;
  }
}

TEST(Packing, ClientsTakeTurnsAndALargeMessageHoldsUpOnlyItsSender) {
  PureCluster cluster(1);
  MemoryClient& reader = cluster.member(1);
  MemoryClient& bulky = cluster.client(1);
  MemoryClient& brief = cluster.client(1);
  const std::string large = pattern(200000);
  bulky.send("g", large);
  bulky.send("g", "after");
  brief.send("g", "one");
  brief.send("g", "two");
  cluster.settle();
  EXPECT_TRUE((heard(reader) == Lines{"one", "two", large, "after"}));
}

TEST(Packing, APacketIsSafeIfAnyPieceIs) {
  PureCluster cluster(1);
  MemoryClient& client = cluster.member(1);
  client.send("g", "agreed");
  client.send("g", pattern(2000), Guarantee::safe);
  client.send("g", pattern(2000));
  for (const auto expected : {srp::Guarantee::safe, srp::Guarantee::safe, srp::Guarantee::agreed}) {
    cluster.emit(1);
    EXPECT_EQ(cluster.last_guarantee, expected);
  }
  cluster.land();
  for (const auto expected : {Guarantee::agreed, Guarantee::safe, Guarantee::agreed}) {
    EXPECT_EQ(client.receive().messages[0].guarantee, expected);
  }
}

// Runs `story` once for each number of packets that can have left before its disturbance, with
// those packets delivered or still in flight, for a split record and for a message in parts.
template <class Story>
void after_each_fragment(Story story) {
  for (const std::size_t size : {20000, 70000}) {
    const std::string message = pattern(size);
    for (std::size_t packets = 0; packets <= size / 8000 + 1; ++packets) {
      for (const bool landed : {false, true}) {
        SCOPED_TRACE(testing::Message() << size << " bytes, " << packets << ", " << landed);
        PureCluster cluster(3);
        cluster.room = 8000;
        MemoryClient& sender = cluster.member(1);
        MemoryClient& reader = cluster.member(2);
        sender.send("g", message);
        sender.send("g", "next");
        for (std::size_t i = 0; i < packets; ++i) cluster.emit(1);
        if (landed) cluster.land();
        story(cluster, sender, reader, message);
      }
    }
  }
}

TEST(Fragments, AJoinerGetsAllThatIsDeliveredAfterItsJoin) {
  after_each_fragment([](PureCluster& cluster, auto& sender, auto& reader, const auto& message) {
    MemoryClient& joiner = cluster.client(3);
    joiner.join("g");
    cluster.emit(3);
    cluster.settle();
    const Lines all = heard(reader);
    EXPECT_TRUE(heard(sender) == all);
    EXPECT_TRUE((payloads_in(all) == Lines{message, "next"}));
    const auto join = std::ranges::find(all, "view 1 2 3, +3 joined");
    EXPECT_TRUE(heard(joiner) == Lines(join, all.end()));
  });
}

TEST(Fragments, ArriveThoughOthersNeverStopJoiningAndTheJoinsDoToo) {
  PureCluster cluster(3);
  cluster.room = 20000;
  MemoryClient& reader = cluster.member(2);
  const std::string large = pattern(200000);
  for (const std::uint32_t node : {1, 1, 2}) {
    MemoryClient& sender = cluster.client(node);
    for (int i = 0; i < 20; ++i) sender.send("g", large);
  }
  MemoryClient& restless = cluster.client(3);
  for (int rotation = 0; rotation < 150; ++rotation) {
    if (restless.settled()) {
      restless.join("g");
      restless.leave("g");
    }
    cluster.rotate();
  }
  const Lines all = heard(reader);
  EXPECT_GE(std::ranges::count(all, large), 9);
  EXPECT_GE(std::ranges::count(all, "view 2 3, +3 joined"), 4);
}

TEST(Fragments, HoldAJoinOnlyIfTheyWereInterruptedBeforeItCame) {
  PureCluster cluster(3);
  const auto visit = [&](std::uint32_t node) {
    cluster.emit(node);
    cluster.land();
  };
  cluster.room = engine::part_max + 40;  // A part to a packet.
  MemoryClient& first = cluster.client(1);
  first.send("g", pattern(3 * engine::part_max));
  visit(1);
  cluster.client(2).join("g");
  visit(2);

  MemoryClient& patient = cluster.client(3);
  patient.join("g");
  visit(3);
  EXPECT_FALSE(patient.settled());

  // Another join gets in first, and interrupts a second message.
  cluster.client(1).send("g", pattern(20 * engine::part_max));
  while (!first.settled()) visit(1);
  cluster.client(2).join("g");
  visit(2);
  visit(3);
  EXPECT_TRUE(patient.settled());
}

TEST(Fragments, SurviveARingChangeExactlyOnce) {
  after_each_fragment([](PureCluster& cluster, auto& sender, auto& reader, const auto& message) {
    cluster.split({{1, 2}, {3}});
    const Lines all = heard(reader);
    EXPECT_TRUE(heard(sender) == all);
    EXPECT_TRUE((payloads_in(all) == Lines{message, "next"}));
    EXPECT_TRUE(sender.settled());
  });
}

TEST(Fragments, OfARestartedSenderAreNeverMixedWithItsNewOnes) {
  after_each_fragment([](PureCluster& cluster, auto&, auto& reader, const auto& message) {
    cluster.restart(1);
    const std::string other = pattern(message.size(), 2);
    cluster.form({1, 2, 3});
    cluster.client(1).send("g", other);
    cluster.settle();
    const Lines got = payloads_in(heard(reader));
    EXPECT_TRUE((got == Lines{other} || got == Lines{message, other} ||
                 got == Lines{message, "next", other}));
  });
}

TEST(Decoder, SurvivesEveryTruncationAndRandomDamage) {
  // A packet with a record of every kind that a client or a node sends.
  engine::Groups source(srp::NodeId{2}, {}, {1, 8});
  ScriptedRing<engine::Groups> alone;
  alone.boot(2, source);
  alone.form({2});
  alone.settle();
  MemoryClient talker(source, {2, 7, 0});
  talker.join("g");
  talker.send("g", "text");
  talker.leave("g");
  talker.send_in_parts("g", "parts");
  talker.set_slow(true);
  talker.report_read(9);
  source.evict({1, 7, 1});
  source.set_quorum({.expected_votes = 3});
  std::vector<std::byte> sample(1400);
  sample.resize(source.fill(sample, srp::Admit::anything).size);

  std::mt19937 random(1);
  std::uint64_t malformed = 0;
  for (std::size_t round = 0; round < 1500; ++round) {
    engine::Groups target(srp::NodeId{1}, {}, {2, 8});
    engine::Groups peer(srp::NodeId{2}, {}, {2, 8});
    ScriptedRing<engine::Groups> ring;
    ring.boot(1, target);
    ring.boot(2, peer);
    ring.form({1, 2});
    MemoryClient reader(target, {1, 7, 0});
    reader.join("g");
    if (round % 4 != 0) ring.settle();

    std::vector<std::byte> packet = sample;
    if (round < sample.size()) packet.resize(round);
    for (int i = 0; i < 3 && round >= sample.size(); ++i) {
      packet[random() % packet.size()] = static_cast<std::byte>(random() % 2 ? random() : i + 4);
    }
    for (const std::uint32_t sender : {2, 2, 3}) {
      target.deliver({srp::NodeId{sender}, {}, srp::Guarantee::agreed, packet});
    }
    malformed += target.counters().malformed;
    heard(reader);

    // Whatever that did, it ends with the ring.
    ring.form({1});
    reader.send("g", "still here");
    while (ring.emit(1) > 0) ring.land();
    ASSERT_THAT(heard(reader), testing::Contains("still here")) << round;
  }
  EXPECT_GT(malformed, 1500U);
}

}  // namespace
}  // namespace rondo::test
