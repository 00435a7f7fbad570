#include "rrp/probe.hpp"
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
