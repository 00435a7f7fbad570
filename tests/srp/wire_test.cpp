#include <numeric>
#include <set>

#include "srp/commit.hpp"
#include "tests/sim/story.hpp"

namespace rondo::sim {
namespace {

std::string hex(Bytes bytes) {
  std::string text;
  for (const std::byte byte : bytes) {
    text += "0123456789abcdef"[std::to_integer<int>(byte) >> 4];
    text += "0123456789abcdef"[std::to_integer<int>(byte) & 15];
  }
  return text;
}

// Nodes of different releases share rings, so these bytes never change within a format version.
TEST(Wire, TheLayoutsArePinned) {
  std::array<std::byte, srp::control_packet_max> buffer{};
  const srp::RingId ring{{0x10}, id(2), 0x33};
  const std::string ring_hex = "10000000000000000200000033000000";
  const std::string extension_hex = "010000000000" + std::string(32, '0') + "0100000000000000";

  srp::encode_header({ring, {5}, id(7), Guarantee::safe, false, true}, buffer);
  EXPECT_EQ(hex(std::span{buffer}.first(30)), "010507000000" + ring_hex + "0500000000000000");
  EXPECT_EQ(hex(encode(
                srp::Token{ring, {1}, {9}, {8}, id(3), 4, 5, 6, 7, 3, true, false, 1, {{{{9}, 2}}}},
                buffer)),
            "0201" + ring_hex +
                "010000000000000009000000000000000800000000000000"
                "0300000004000000050000000600000007000000"
                "0301090000000000000002");
  EXPECT_THAT(hex(encode(srp::Token{.roll_call = {{9}, 2}}, buffer)),
              testing::AllOf(testing::SizeIs(2 * 73), testing::EndsWith("00090000000000000002")));
  srp::encode_header({.relay = true}, buffer);
  EXPECT_EQ(hex(std::span{buffer}.first(2)), "0108");
  EXPECT_EQ(hex(encode(srp::HoldCancel{ring}, buffer)), "03" + ring_hex);
  EXPECT_EQ(hex(encode(srp::Piggyback{std::array{std::byte{2}}, std::array{std::byte{1}}}, buffer)),
            extension_hex + "0701000201");
  EXPECT_EQ(hex(encode(srp::Stable{ring, {5}}, buffer)),
            extension_hex + "08" + ring_hex + "0500000000000000");
  EXPECT_EQ(
      hex(encode(
          srp::Beacon{srp::Incarnation{1}, 2, {3}, 4ns, {{id(5)}, {id(6)}, id(7), 8, 9, true}},
          buffer)),
      "04010100000000000000020000000000000003000000000000000400000000000000"
      "0700000008090105000000010600000000");
  EXPECT_EQ(hex(encode(srp::Join{{4}, {id(1), id(2)}, {id(2)}}, buffer)),
            "0504000000000000000201000000020000000102000000");
  EXPECT_EQ(
      hex(encode(srp::CommitToken{ring, 1, {id(2)}, {{{ring, {3}, {2}, 1}}}}.page(0), buffer)),
      "06010100" + ring_hex + "02000000" + ring_hex +
          "030000000000000002000000000000000100000000000000");
}

TEST(Wire, TheFullestControlPacketsFitAndComeBackWhole) {
  std::array<std::byte, srp::control_packet_max> buffer{};
  srp::NodeSet all;
  for (Machine machine = 1; machine <= 70; ++machine) all.insert(id(machine));
  ASSERT_EQ(all.size(), srp::max_nodes);

  EXPECT_EQ(srp::decode_join(encode(srp::Join{{}, all, all}, buffer))->fail_set, all);
  EXPECT_EQ(srp::decode_beacon(
                encode(srp::Beacon{.token = 1s,
                                   .link_state = {.hears = all, .target = all, .unwanted = all}},
                       buffer))
                ->link_state.target,
            all);
  EXPECT_EQ(
      srp::decode_token(encode(srp::Token{.rtr_count = srp::Token::rtr_max}, buffer))->rtr_count,
      srp::Token::rtr_max);

  srp::CommitToken token{{{8}, id(1)}, 3, all};
  token.entries.back().aru = {77};
  srp::CommitAssembly assembly;
  const srp::CommitToken* whole = nullptr;
  for (const std::size_t page : {3U, 0U, 0U, 2U, 1U}) {
    ASSERT_EQ(whole, nullptr);
    whole = assembly.add(*srp::decode_commit(encode(token.page(page), buffer)));
  }
  ASSERT_NE(whole, nullptr);
  EXPECT_EQ(whole->members, all);
  EXPECT_EQ(whole->entries.back().aru.value, 77U);
}

TEST(Wire, EveryTruncationOfEveryKindOfPacketIsDroppedAndCounted) {
  Story story{{}};
  std::map<Kind, std::vector<std::byte>> samples;
  story.drop([&](const Packet& packet) {
    if (packet.from == C && packet.to == A)
      samples[srp::kind_of(packet.body())].assign(packet.datagram.begin(), packet.datagram.end());
    return false;
  });
  story.form().run_for(10ms);
  story.send_many(C, 3);
  for (int i = 0; i < 6; ++i) {
    story.run_for(1ms);
    story.send(i % 2 == 0 ? A : C, "x", Guarantee::safe);
  }
  story.run_for(1ms);
  ASSERT_EQ(samples.size(), 9U);

  const auto dropped = [&] {
    const auto& drops = story.status(A).drops;
    return std::accumulate(drops.begin(), drops.end(), story.status(A).srp.counters.malformed);
  };
  for (const auto& [kind, datagram] : samples) {
    const Packet sample{0, C, A, false, datagram};
    // A message that lost only payload is still one, and for that there is the checksum.
    // A shorter probe is that of a node with a smaller MTU.
    const std::size_t sizes = sample.is(Kind::message)
                                  ? sample.body().size() - sample.part(Kind::message).size() +
                                        srp::Message::header_size + 1
                                  : std::min(sample.body().size(), srp::control_packet_max);
    const auto before = dropped();
    for (std::size_t size = 0; size < sizes; ++size) {
      story.network().inject({0, C, A, false, sample.with_body(sample.body().first(size))},
                             story.now());
    }
    for (std::size_t size = 0; size < datagram.size(); ++size) {
      story.network().inject({0, C, A, false, sample.datagram.first(size)}, story.now());
    }
    story.run_for(0ms);
    // Without its features or its roll call, a token is a whole one of release 1.
    const auto token = srp::decode_token(sample.body());
    const bool has_tail = sample.is(Kind::commit) || (token && token->roll_call.count > 0);
    EXPECT_EQ(dropped() - before, sizes + datagram.size() - (has_tail ? 1 : 0))
        << static_cast<int>(kind);
  }
  story.expect_recovery(10ms);
  EXPECT_THAT(story.new_views(A), IsEmpty());
}

TEST(Wire, AnExtensionOfALaterReleaseIsIgnoredAndABareUnknownKindIsMalformed) {
  Story story{{}};
  std::vector<std::byte> datagram;
  story.form().drop([&](const Packet& packet) {
    if (packet.from == C) datagram.assign(packet.datagram.begin(), packet.datagram.end());
    return false;
  });
  ASSERT_TRUE(story.run_until([&] { return !datagram.empty(); }, 1s));
  const Packet sample{0, C, A, false, datagram};
  std::array<std::byte, srp::extension_header.size() + 1> later{};
  Writer{later}.put(srp::extension_header, Kind{9});

  story.network().inject({0, C, A, false, sample.with_body(later)}, story.now());
  story.run_for(1ms);
  EXPECT_EQ(story.total(&srp::Counters::malformed), 0U);
  story.network().inject({0, C, A, false, sample.with_body(Bytes{later}.last(1))}, story.now());
  story.run_for(1ms);
  EXPECT_EQ(story.total(&srp::Counters::malformed), 1U);
  EXPECT_THAT(story.texts(A).delivered, IsEmpty());
}

TEST(Wire, ExtremeCountsAndImpossibleNumbersAreRefused) {
  std::array<std::byte, srp::control_packet_max> buffer{};
  const auto with = [&](Bytes packet, std::size_t at, int value) {
    buffer.at(at) = static_cast<std::byte>(value);
    return packet;
  };
  EXPECT_FALSE(srp::decode_token(with(encode(srp::Token{}, buffer), 63, 255)));
  EXPECT_FALSE(srp::decode_token(encode(srp::Token{.seq = {1}, .aru = {2}}, buffer)));
  EXPECT_FALSE(srp::decode_token(encode(srp::Token{.seq = {~0UL}}, buffer)));
  EXPECT_FALSE(srp::decode_token(encode(srp::Token{.rtr_count = 1, .rtr = {{{{1}}}}}, buffer)));
  EXPECT_FALSE(srp::decode_token(encode(srp::Token{.seq = {1}, .roll_call = {{2}, 1}}, buffer)));
  EXPECT_FALSE(srp::decode_stable(encode(srp::Stable{.seq = {~0UL}}, buffer)));
  const std::array one{std::byte{2}};
  EXPECT_FALSE(srp::decode_piggyback(with(encode(srp::Piggyback{one, one}, buffer), 31, 2)));
  EXPECT_FALSE(srp::decode_join(with(encode(srp::Join{}, buffer), 9, 255)));
  EXPECT_FALSE(srp::decode_join(with(encode(srp::Join{{}, {id(1), id(2)}}, buffer), 14, 1)));
  EXPECT_FALSE(srp::decode_join(encode(srp::Join{{}, {id(1)}, {id(2)}}, buffer)));
  EXPECT_FALSE(srp::decode_beacon(encode(srp::Beacon{.token = -1s}, buffer)));
  const srp::CommitPage page{.member_count = 1};
  EXPECT_TRUE(srp::decode_commit(encode(page, buffer)));
  EXPECT_FALSE(srp::decode_commit(with(encode(page, buffer), 2, 255)));
  EXPECT_FALSE(srp::decode_commit(with(encode(page, buffer), 3, 200)));
}

}  // namespace
}  // namespace rondo::sim
