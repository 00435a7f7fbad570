#include "rrp/probe.hpp"
#include "srp/short_seq.hpp"
#include "tests/sim/story.hpp"

namespace rondo::sim {
namespace {

// Each machine starts with the features that `bits` then has for it.
Options with_features(const std::vector<std::uint64_t>& bits) {
  return {.nodes = bits.size(), .adjust = [&bits](Machine machine, Boot& boot) {
            boot.node.capabilities = {{1, static_cast<std::uint16_t>(machine)},
                                      {bits[machine - 1]}};
          }};
}

void expect_features(Story& story, std::uint64_t bits) {
  ASSERT_TRUE(story.forms(story.running(), 5s));
  for (const Machine machine : story.running()) {
    EXPECT_EQ(story.status(machine).srp.features.bits, bits);
    EXPECT_EQ(story.texts(machine).configurations.back().features.bits, bits);
  }
}

TEST(Features, ARingUsesThoseThatEveryMemberHasAndGainsTheRestWhenItCan) {
  const std::vector<std::uint64_t> bits{0b1111, 0b0111, 0b1011};
  Story story{with_features(bits)};
  story.start_all();
  expect_features(story, 0b0011);
  EXPECT_EQ(story.status(A).peers[1].capabilities, (srp::Capabilities{{1, 3}, {0b1011}}));
  story.shut_down(C);
  expect_features(story, 0b0111);
}

TEST(Features, AMemberOfRelease1IsNeverSentTheLongerCommitToken) {
  for (const Machine old : {A, B, C}) {
    std::vector<std::uint64_t> bits{3, 3, 3};
    Story story{with_features(bits)};
    story.form().shut_down(old);
    expect_features(story, 3);
    bits[old - 1] = 0;
    story.drop([&](const Packet& packet) {
      if (packet.to == old && packet.is(Kind::commit)) {
        EXPECT_EQ(srp::decode_commit(packet.body())->features, srp::Features{});
      }
      return false;
    });
    story.start(old);
    expect_features(story, 0);
  }
}

// Whatever numbers the votes may give to the rings with short sequences.
void expect_ids_to_rise(Story& story, Machine machine) {
  std::uint64_t highest = 0;
  for (const srp::Configuration& each : story.texts(machine).configurations) {
    if (each.kind != srp::ConfigurationKind::regular) continue;
    const bool is_short = srp::has_short_seqs(each.features);
    if (!is_short) {
      EXPECT_GT(each.ring.seq.value, highest);
    }
    highest = is_short ? srp::short_seq(each.ring.seq, UINT32_MAX) : each.ring.seq.value;
  }
}

TEST(Features, ARingThatTakesInRelease1LiesPastEveryShortSequence) {
  for (const Machine old : {A, B, C}) {
    std::vector<std::uint64_t> bits(3, srp::all_features.bits);
    Story story{with_features(bits)};
    story.form();
    EXPECT_LT(story.ring_status(A).ring.seq.value, UINT32_MAX);
    bits[old - 1] = 0;
    for (int round = 0; round < 2; ++round) {
      story.shut_down(old);
      expect_features(story, srp::all_features.bits);
      story.start(old);
      expect_features(story, 0);
    }
    for (const Machine machine : {A, B, C}) expect_ids_to_rise(story, machine);
  }
}

TEST(Features, Release1WaitsOutsideTheRingForAFullDisk) {
  const std::vector<std::uint64_t> bits{srp::all_features.bits, srp::all_features.bits, 0};
  Story story{with_features(bits)};
  for (const Machine machine : {A, B}) story.start(machine);
  ASSERT_TRUE(story.forms({A, B}, 5s));
  for (const Machine machine : {A, B}) story.set_disk(machine, 1ms, true);
  story.new_views(A);
  story.start(C);
  story.run_for(10s);
  EXPECT_THAT(story.new_views(A), IsEmpty());
  for (const Machine machine : {A, B}) story.set_disk(machine, 1ms);
  expect_features(story, 0);
  expect_ids_to_rise(story, A);
}

void expect_no_ring_change_for(Story& story, Duration time) {
  const std::size_t before = story.events().size();
  story.run_for(time);
  for (const Noted& noted : std::span{story.events()}.subspan(before)) {
    ASSERT_FALSE(std::holds_alternative<srp::Transition>(noted.event))
        << "node " << noted.machine << ": " << describe(noted.event);
  }
}

// A, B and D are in one ring, and B's disk refuses writes. C is of release 1 and has yet to start.
class FullDiskBesideRelease1 : public testing::Test {
 protected:
  void SetUp() override {
    bits[C - 1] = 0;
    for (const Machine machine : {A, B, D}) story.start(machine);
    ASSERT_TRUE(story.forms({A, B, D}, 5s));
    story.set_disk(B, 1ms, true);
    story.new_views(A);
  }

  void expect_calm(const std::vector<Machine>& ring) {
    ASSERT_TRUE(story.forms(ring, 3s));
    expect_no_ring_change_for(story, 10s);
    EXPECT_THAT(story.new_views(A), testing::Each(testing::IsSupersetOf({A, D})));
    for (const Machine machine : story.running())
      EXPECT_THAT(machines_of(story.ring_status(machine).quarantined), IsEmpty());
    story.set_disk(B, 1ms);
    story.expect_recovery(5s);
  }

  std::vector<std::uint64_t> bits = std::vector(5, srp::all_features.bits);
  Story story{with_features(bits)};
};

TEST_F(FullDiskBesideRelease1, ANodeThatNeverJoinsCausesNoLeap) {
  story.start(C);
  story.run_for(500ms);
  story.crash(C);
  story.run_for(2s);
  story.start(E);
  expect_calm({A, B, D, E});
  EXPECT_LT(story.ring_status(A).ring.seq.value, UINT32_MAX);
}

TEST_F(FullDiskBesideRelease1, ANodeThatOverhearsALeapStaysOut) {
  story.network().cut(any, B, any, true);
  story.start(C);
  ASSERT_TRUE(story.forms({A, C, D}, 5s));
  story.shut_down(C);
  story.network().heal();
  story.run_for(2s);
  expect_calm({A, D});
}

// As when a ring with release 1 was given up before the others had heard of it.
TEST_F(FullDiskBesideRelease1, AMemberThatLeapsAloneIsNotTheOneToLeave) {
  story.drop([&](const Packet& packet) {
    if (packet.from != D || !packet.is(Kind::beacon)) return false;
    srp::Beacon beacon = *srp::decode_beacon(packet.body());
    beacon.ring_seq = std::max(beacon.ring_seq, srp::past_short_seqs({}));
    std::vector<std::byte> body(packet.body().size());
    const std::vector<std::byte> datagram = packet.with_body(encode(beacon, body));
    story.network().inject({packet.network, D, packet.to, false, datagram}, story.now() + 10us);
    return true;
  });
  story.run_for(2s);
  expect_calm({A, D});
}

TEST(Features, AFullDiskPartsFromAKnownNodeOfRelease1) {
  for (const bool both_ways : {true, false}) {
    const std::vector<std::uint64_t> bits{srp::all_features.bits, srp::all_features.bits, 0};
    Story story{with_features(bits)};
    story.form().set_disk(A, 1ms, true);
    story.network().cut(any, any, C);
    story.network().cut(any, C, any, both_ways);
    ASSERT_TRUE(story.forms({A, B}, 5s));
    story.network().heal();
    story.run_for(2s);
    expect_no_ring_change_for(story, 2s);
    // If C never fell silent, B leaps while A still hopes for its disk.
    EXPECT_TRUE(both_ways ? story.formed({A, B}) : story.formed({B, C}));
    story.set_disk(A, 1ms);
    expect_features(story, 0);
    expect_ids_to_rise(story, A);
  }
}

TEST(Features, AllPagesOfALargeCommitTokenCarryThem) {
  std::vector<std::uint64_t> bits(20, 0b111);
  bits.back() = 0b101;
  Story story{with_features(bits)};
  story.start_all();
  expect_features(story, 0b101);
}

TEST(Features, AMemberTakesOutWhatTheRepresentativeWronglyBelievesItHas) {
  const std::vector<std::uint64_t> bits{0b111, 0b011, 0b111};
  Story story{with_features(bits)};
  story.drop([&](const Packet& packet) {
    auto probe = rrp::decode_probe(packet.body());
    if (!probe || packet.from != B) return false;
    probe->capabilities.features = {0b111};
    std::vector<std::byte> body(packet.body().size());
    encode(*probe, body);
    const std::vector<std::byte> datagram = packet.with_body(body);
    story.network().inject({packet.network, B, packet.to, false, datagram}, story.now() + 10us);
    return true;
  });
  story.start_all();
  expect_features(story, 0b011);
  EXPECT_EQ(story.status(A).peers[0].capabilities->features.bits, 0b111U);
}

}  // namespace
}  // namespace rondo::sim
