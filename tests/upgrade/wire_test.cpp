// Today's encoders and decoders against the bytes that release 1 sent. No two fields of a packet
// hold the same value, so a field that moves, widens or changes places shows.

#include "srp/wire.hpp"

#include <fstream>
#include <sstream>

#include <gmock/gmock.h>

#include "engine/seal/envelope.hpp"
#include "rrp/probe.hpp"
#include "tests/engine/groups/memory_client.hpp"
#include "tests/hex.hpp"

namespace rondo::test {
namespace {

using srp::NodeId;

std::ifstream stored(const std::string& file) {
  return std::ifstream{RONDO_SOURCE_DIR "/tests/upgrade/release-1/" + file};
}

std::vector<std::byte> released(const std::string& name) {
  std::ifstream packets = stored("packets.txt");
  for (std::string label, hex; packets >> label >> hex;) {
    if (label == name) return from_hex(hex);
  }
  return {};
}

void expect_released(const std::string& name, Bytes packet) {
  EXPECT_EQ(to_hex(packet), to_hex(released(name))) << name;
}

template <class Packet, class Decode>
void expect_same_both_ways(const std::string& name, const Packet& packet, Decode decode) {
  std::array<std::byte, srp::control_packet_max> buffer{};
  expect_released(name, encode(packet, buffer));
  const auto decoded = decode(released(name));
  ASSERT_TRUE(decoded);
  expect_released(name, encode(*decoded, buffer));
}

constexpr srp::RingId ring{{0x0102030405060708}, NodeId{0x11121314}, 0x15161718};

TEST(Release1Wire, Messages) {
  for (const std::string flag : {"safe", "wrapper", "resent"}) {
    std::array<std::byte, srp::Message::header_size + 1> packet{};
    const auto guarantee = flag == "safe" ? srp::Guarantee::safe : srp::Guarantee::agreed;
    encode_header(
        srp::Message{ring, {21}, NodeId{22}, guarantee, flag == "wrapper", flag == "resent"},
        packet);
    expect_released("message-" + flag, packet);

    const std::vector<std::byte> theirs = released("message-" + flag);
    const auto decoded = srp::decode_message(theirs);
    ASSERT_TRUE(decoded);
    encode_header(*decoded, packet);
    expect_released("message-" + flag, packet);
  }
}

TEST(Release1Wire, TheToken) {
  const srp::Token token{.ring = ring,
                         .token_seq = {21},
                         .seq = {99},
                         .aru = {23},
                         .aru_id = NodeId{24},
                         .fcc = 25,
                         .backlog = 26,
                         .tokens_lost = 27,
                         .messages_lost = 28,
                         .stuck = 29,
                         .retrans_flg = true,
                         .rtr_count = 2,
                         .rtr = {{{{31}, 32}, {{33}, 34}}}};
  expect_same_both_ways("token", token, srp::decode_token);
  expect_same_both_ways("token-idle", srp::Token{.ring = ring, .idle = true}, srp::decode_token);
  expect_same_both_ways("hold-cancel", srp::HoldCancel{ring}, srp::decode_hold_cancel);
}

TEST(Release1Wire, MembershipPackets) {
  const srp::Beacon beacon{srp::Incarnation{21},
                           22,
                           {23},
                           24ms,
                           {.hears = {NodeId{31}, NodeId{32}},
                            .target = {NodeId{33}},
                            .leader = NodeId{34},
                            .rank = 35,
                            .leader_rank = 36,
                            .ready = true,
                            .unwanted = {NodeId{37}}}};
  expect_same_both_ways("beacon", beacon, srp::decode_beacon);
  expect_same_both_ways("beacon-leaving", srp::Beacon{.token = 1s, .link_state = {.leaving = true}},
                        srp::decode_beacon);
  expect_same_both_ways("join", srp::Join{{21}, {NodeId{22}, NodeId{23}}, {NodeId{23}}},
                        srp::decode_join);
  const srp::CommitPage page{.ring = ring,
                             .hop = 21,
                             .member_count = 17,
                             .number = 1,
                             .members = {NodeId{22}},
                             .entries = {{{{{23}, NodeId{24}, 25}, {26}, {27}, 28}}}};
  expect_same_both_ways("commit", page, srp::decode_commit);
}

TEST(Release1Wire, TheProbe) {
  const auto at = [](int time) { return Instant{Duration{time}}; };
  const rrp::Probe probe{
      .style = rrp::Style::active_passive,
      .networks = 4,
      .sending = {5},
      .refused = {10},
      .reachable = true,
      .round = 21,
      .stamp = at(22),
      .token = 23ms,
      .admin_states = {{{24}, {25}, {26}, {27}}},
      .admitted = srp::Incarnation{28},
      .echoes = {{{at(31), 32ns}, {at(33), 34ns}, {at(35), 36ns}, {at(37), 38ns}}},
      .candidate = srp::Incarnation{41},
      .candidate_stamp = at(42)};
  std::array<std::byte, 200> frame{};
  encode(probe, frame);
  expect_released("probe", frame);
  const auto decoded = rrp::decode_probe(released("probe"));
  ASSERT_TRUE(decoded);
  encode(*decoded, frame);
  expect_released("probe", frame);
}

TEST(Release1Wire, TheEnvelopeInTheClearAndUnderTheStoredKey) {
  const std::string secret = (std::ostringstream{} << stored("authkey").rdbuf()).str();
  const std::array secrets{engine::bytes_of(secret)};
  const engine::Identity sender{0x01020304, NodeId{0x11121314}, srp::Incarnation{21}};
  engine::Envelope clear{sender, 1472};
  expect_released("clear", clear.wrap(engine::bytes_of("body")));

  // A seal has a random salt, so here it can only be opened.
  engine::Envelope sealed{{sender.cluster, NodeId{2}, srp::Incarnation{2}},
                          1472,
                          std::make_unique<engine::Keyring>(secrets)};
  const std::vector<std::byte> datagram = released("sealed");
  const auto opening = sealed.open(datagram);
  const auto* opened = std::get_if<engine::Opened>(&opening);
  ASSERT_NE(opened, nullptr);
  EXPECT_EQ(engine::as_text(opened->body), "body");
  EXPECT_EQ(opened->sender, sender.node);
  EXPECT_EQ(opened->incarnation, sender.incarnation);
  EXPECT_EQ(opened->counter, 1U);
}

TEST(Release1Wire, EveryKindOfGroupRecord) {
  constexpr NodeId self{7};
  engine::Groups groups{self, {.votes = 3, .expected_votes = 5, .wait_for_all = true}};
  const auto form_ring = [&] { groups.install({srp::ConfigurationKind::regular, ring, {self}}); };
  const auto expect_packet = [&](const std::string& name) {
    std::array<std::byte, 1400> room{};
    const Bytes packet = Bytes{room}.first(groups.fill(room, srp::Admit::anything).size);
    expect_released(name, packet);
    groups.deliver({self, {}, srp::Guarantee::agreed, packet});
  };
  form_ring();
  expect_packet("records-vote");

  MemoryClient client{groups, {7, 0x2122, 0x3132}};
  client.join("g");
  client.send("g", "run", Guarantee::safe);
  client.send_in_parts("g", "part");
  expect_packet("records-join-run-part");

  form_ring();
  client.set_slow(true);
  expect_packet("records-throttle-member");

  client.leave("g");
  client.exit();
  expect_packet("records-leave-gone");
  EXPECT_EQ(groups.counters().malformed, 0U);
}

}  // namespace
}  // namespace rondo::test
