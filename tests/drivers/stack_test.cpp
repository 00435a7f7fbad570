// The frames here are written out byte by byte from the RFCs, so they check our headers too.

#include "drivers/ip/stack.hpp"

#include <random>

#include <gmock/gmock.h>

#include "tests/drivers/support.hpp"

namespace rondo::drivers::test {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::SizeIs;
using ::testing::StartsWith;

std::string packed(std::string hex) {
  std::erase(hex, ' ');
  return hex;
}

std::string unhex(const std::string& spaced) {
  const std::string hex = packed(spaced);
  std::string bytes;
  for (std::size_t at = 0; at < hex.size(); at += 2) {
    bytes += static_cast<char>(std::stoi(hex.substr(at, 2), nullptr, 16));
  }
  return bytes;
}

std::string padded(const std::string& hex, std::size_t size = 60) {
  std::string frame = packed(hex);
  frame.resize(2 * size, '0');
  return frame;
}

// We are 10.0.0.1 at 02:..:01, and the peer is 10.0.0.2 at 02:..:02.
constexpr Endpoint us = Endpoint::ipv4(0x0a000001, 5405);
constexpr Endpoint peer = Endpoint::ipv4(0x0a000002, 5405);
constexpr Endpoint our_group = Endpoint::ipv4(0xef810203, 5405);

const std::string to_us = "020000000001 020000000002 ";
const std::string to_peer = "020000000002 020000000001 ";
const std::string peer_asks =
    "ffffffffffff 020000000002 0806 0001 0800 06 04 0001 020000000002 0a000002 000000000000 "
    "0a000001";
const std::string peer_answers =
    to_us + "0806 0001 0800 06 04 0002 020000000002 0a000002 020000000001 0a000001";
const std::string we_ask =
    "ffffffffffff 020000000001 0806 0001 0800 06 04 0001 020000000001 0a000001 000000000000 ";
const std::string hi_from_peer =
    "0800 4500 001e 0000 4000 40 11 26cd 0a000002 0a000001 151d 151d 000a 0000 6869";
const std::string hi_to_peer =
    "0800 4500 001e 0000 4000 40 11 26cd 0a000001 0a000002 151d 151d 000a 0000 6869";
const std::string ping_from_peer =
    to_us + "0800 4500 001f 0000 4000 40 01 26dc 0a000002 0a000001 08 00 2164 1234 0005 616263";
const std::string query_3 =
    "01005e000001 020000000002 0800 4500 0020 0000 4000 01 02 8fd9 0a000002 e0000001 11 64 ec1e "
    "00000000 02 7d 0000";
const std::string query_2 =
    "01005e000001 020000000002 0800 4500 001c 0000 4000 01 02 8fdd 0a000002 e0000001 11 64 ee9b "
    "00000000";
const std::string report_3 =
    "01005e000016 020000000001 0800 4600 0028 0000 4000 01 02 fab8 0a000001 e0000016 94040000 22 "
    "00";

class IpStack : public ::testing::Test, public ip::FrameSink {
 protected:
  std::span<std::byte> next_frame(std::size_t size) override {
    return frames_.emplace_back(size, std::byte{0xee});
  }

  void start() {
    stack_.emplace(settings_, attachment_, *this, counters_);
    stack_->maintain(now_);
  }

  void pass(std::chrono::milliseconds span) {
    for (const Time end = now_ + span; now_ < end;) stack_->maintain(now_ += 10ms);
  }

  std::optional<std::string> hear(const std::string& hex, std::uint16_t stripped_tag = 0) {
    const std::string frame = unhex(hex);
    Datagram datagram;
    datagram.source.ip.fill(0xaa);  // A port uses its datagrams again.
    if (!stack_->receive(bytes_of(frame), datagram, stripped_tag)) return std::nullopt;
    EXPECT_EQ(datagram.source, peer);
    return text_of(datagram.payload);
  }

  // In hexadecimal, since the last call.
  std::vector<std::string> sent() {
    std::vector<std::string> frames;
    for (const auto& frame : std::exchange(frames_, {})) {
      std::string& hex = frames.emplace_back();
      for (const std::byte byte : frame) {
        for (const int shift : {4, 0})
          hex += "0123456789abcdef"[std::to_integer<int>(byte) >> shift & 15];
      }
    }
    return frames;
  }

  PortSettings settings_{.local = us};
  ip::Attachment attachment_{.mac = {2, 0, 0, 0, 0, 1}};
  PortCounters counters_;
  std::optional<ip::Stack> stack_;
  Time now_{1000h};
  std::vector<std::vector<std::byte>> frames_;
};

TEST_F(IpStack, AnnouncesItselfAtEachLinkUp) {
  start();
  for (int round = 0; round < 2; ++round) {
    stack_->link_came_up();
    pass(10s);
    EXPECT_EQ(sent(), std::vector(3, padded(we_ask + "0a000001")));
  }
}

TEST_F(IpStack, AnswersArpAndLearnsWhoAsked) {
  start();
  hear(peer_asks);
  stack_->send(peer, bytes_of("hi"));
  EXPECT_THAT(
      sent(),
      ElementsAre(
          padded(to_peer + "0806 0001 0800 06 04 0002 020000000001 0a000001 020000000002 0a000002"),
          padded(to_peer + hi_to_peer)));
}

TEST_F(IpStack, HoldsDatagramsInOrderUntilArpAnswers) {
  start();
  stack_->send(peer, bytes_of("hi"));
  stack_->send(peer, bytes_of("ho"));
  EXPECT_THAT(sent(), ElementsAre(padded(we_ask + "0a000002")));
  pass(100ms);
  EXPECT_THAT(sent(), ElementsAre(padded(we_ask + "0a000002")));
  hear(peer_answers);
  EXPECT_THAT(sent(), ElementsAre(padded(to_peer + hi_to_peer), HasSubstr("0000686f")));
  EXPECT_EQ(counters_.tx_unresolved, 0);
}

TEST_F(IpStack, DeadNeighbourCostsLittleAndHoldsUpNoOther) {
  start();
  stack_->send(peer, bytes_of("hi"));
  for (int count = 0; count < 1000; ++count)
    stack_->send(Endpoint::ipv4(0x0a000063, 5405), bytes_of("x"));
  EXPECT_THAT(sent(), SizeIs(2));
  hear(peer_answers);
  EXPECT_THAT(sent(), ElementsAre(padded(to_peer + hi_to_peer)));
  pass(60s);
  EXPECT_LE(sent().size(), 8);
  EXPECT_EQ(counters_.tx_unresolved, 1000);
}

TEST_F(IpStack, ManyDeadNeighboursStayWithinBounds) {
  start();
  for (Ipv4 host = 0; host < 1000; ++host)
    stack_->send(Endpoint::ipv4(0x0a010000 + host, 1), bytes_of("x"));
  EXPECT_EQ(counters_.tx_unresolved, 1000 - ip::Neighbours::held_max);
}

TEST_F(IpStack, RefreshesANeighbourWithoutAPauseAndFollowsItsNewAddress) {
  start();
  hear(peer_answers);
  pass(16s);
  EXPECT_THAT(sent(), SizeIs(0));
  stack_->send(peer, bytes_of("hi"));
  pass(10ms);
  EXPECT_THAT(sent(), ElementsAre(padded(to_peer + hi_to_peer), padded(we_ask + "0a000002")));

  hear(
      "ffffffffffff 020000000009 0806 0001 0800 06 04 0001 020000000009 0a000002 000000000000 "
      "0a000002");
  stack_->send(peer, bytes_of("hi"));
  EXPECT_THAT(sent(), ElementsAre(StartsWith("020000000009")));
}

TEST_F(IpStack, StrangersDoNotPushAPeerOut) {
  start();
  hear(peer_answers);
  stack_->send(peer, bytes_of("hi"));
  for (int stranger = 1000; stranger < 1500; ++stranger) {
    hear(to_us + "0806 0001 0800 06 04 0002 020000000009 0a01" + std::to_string(stranger) +
         "020000000001 0a000001");
  }
  stack_->send(peer, bytes_of("hi"));
  EXPECT_EQ(sent(), std::vector(2, padded(to_peer + hi_to_peer)));
}

TEST_F(IpStack, SendsBeyondThePrefixThroughTheGateway) {
  settings_.gateway = peer;
  settings_.prefix = 24;
  start();
  stack_->send(Endpoint::ipv4(0x0a000003, 5405), bytes_of("near"));
  stack_->send(Endpoint::ipv4(0x0a000103, 5405), bytes_of("far"));
  EXPECT_THAT(sent(), ElementsAre(padded(we_ask + "0a000003"), padded(we_ask + "0a000002")));
  hear(peer_answers);
  EXPECT_THAT(sent(),
              ElementsAre(AllOf(StartsWith("020000000002"), HasSubstr("0a0000010a000103"))));
}

TEST_F(IpStack, TagsAndMarksFramesAndHearsOnlyItsVlan) {
  settings_.vlan = 0x123;
  settings_.dscp = 46;
  start();
  hear(peer_answers, 0x123);
  stack_->send(peer, bytes_of("hi"));
  EXPECT_THAT(sent(), ElementsAre(padded(to_peer + "8100 0123 0800 45b8 001e 0000 4000 40 11 2615 "
                                                   "0a000001 0a000002 151d 151d 000a 0000 6869",
                                         64)));

  EXPECT_EQ(hear(to_us + "8100 a123" + hi_from_peer), "hi");
  EXPECT_EQ(hear(to_us + hi_from_peer, 0x123), "hi");
  EXPECT_EQ(hear(to_us + "8100 0124" + hi_from_peer), std::nullopt);
  EXPECT_EQ(hear(to_us + hi_from_peer), std::nullopt);
  EXPECT_EQ(counters_.rx_foreign, 2);
}

TEST_F(IpStack, FramesAPayloadInPlaceAsItWouldACopy) {
  for (const std::uint16_t vlan : std::array<std::uint16_t, 2>{0, 0x123}) {
    settings_.vlan = vlan;
    start();
    std::vector buffer(payload_headroom + 100, std::byte{'x'});
    const std::span<std::byte> payload = std::span{buffer}.subspan(payload_headroom);
    const std::array payloads{payload, payload.first(2)};
    std::array<std::span<std::byte>, 2> frames;
    EXPECT_EQ(stack_->frame_in_place(peer, payloads, frames), 0) << "before ARP has answered";

    hear(peer_answers, vlan);
    stack_->send(peer, payload);
    ASSERT_EQ(stack_->frame_in_place(peer, payloads, frames), 1) << "the second needs padding";
    std::ranges::copy(frames[0], next_frame(frames[0].size()).begin());
    const std::vector both = sent();
    ASSERT_THAT(both, SizeIs(2));
    EXPECT_EQ(both[0], both[1]);
  }
}

TEST_F(IpStack, ReusesNoHeadersForAnotherDestinationOrAfterAChange) {
  start();
  hear(peer_answers);
  stack_->send(peer, bytes_of("hi"));
  stack_->send(Endpoint::ipv4(0x0a000002, 5406), bytes_of("hi"));
  stack_->send(Endpoint::ipv4(0x0a000042, 5405), bytes_of("hi"));  // It has the same last bits.
  stack_->send(peer, bytes_of("hi"));
  EXPECT_THAT(sent(), ElementsAre(padded(to_peer + hi_to_peer), HasSubstr("151d151e"),
                                  padded(we_ask + "0a000042"), padded(to_peer + hi_to_peer)));

  hear(to_us + "0806 0001 0800 06 04 0002 020000000077 0a000002 020000000001 0a000001");
  stack_->send(peer, bytes_of("hi"));
  EXPECT_THAT(sent(), ElementsAre(StartsWith("020000000077")));

  std::vector<Route> routes{{0, 0, 0x0a0000fe}};
  stack_->swap_routes(routes);
  stack_->send(peer, bytes_of("hi"));
  EXPECT_THAT(sent(), ElementsAre(padded(we_ask + "0a0000fe")));
}

// A stack that has just had a sound frame judges the next as a fresh stack does.
TEST_F(IpStack, TakesNoFrameOnTheStrengthOfTheOneBefore) {
  const std::string ipv4 =
      "0800 4500 0044 0000 4000 40 11 26a7 0a000002 0a000001 151d 151d 0030 0000";
  for (const std::string tag : {"", "8100 0123"}) {
    settings_.vlan = tag.empty() ? 0 : 0x123;
    const std::string sound = unhex(to_us + tag) + unhex(ipv4) + std::string(40, 'x');
    const auto verdict = [&](const std::string& frame, std::uint16_t stripped_tag = 0) {
      Datagram datagram;
      const bool taken = stack_->receive(bytes_of(frame), datagram, stripped_tag);
      return std::tuple{taken, datagram.source, text_of(datagram.payload)};
    };
    const auto expect_same = [&](const std::string& frame, std::uint16_t stripped_tag = 0) {
      start();
      const auto fresh = verdict(frame, stripped_tag);
      ASSERT_EQ(verdict(sound), std::tuple(true, peer, std::string(40, 'x')));
      EXPECT_EQ(verdict(frame, stripped_tag), fresh);
    };
    for (std::size_t at = 0; at < sound.size(); ++at) {
      std::string changed = sound;
      changed[at] ^= 4;
      expect_same(changed);
      expect_same(sound.substr(0, at));
    }
    expect_same(sound + "padding");
    expect_same(sound, 0x124);
  }
}

TEST_F(IpStack, AnswersPing) {
  start();
  hear(ping_from_peer);
  EXPECT_THAT(
      sent(),
      ElementsAre(padded(
          to_peer +
          "0800 4500 001f 0000 4000 40 01 26dc 0a000001 0a000002 00 00 2964 1234 0005 616263")));
}

TEST_F(IpStack, LeavesArpAndPingToAKernelThatHasTheAddress) {
  attachment_.kernel_answers = true;
  start();
  hear(peer_asks);
  hear(ping_from_peer);
  stack_->send(peer, bytes_of("hi"));
  EXPECT_THAT(sent(), ElementsAre(padded(to_peer + hi_to_peer)));
}

TEST_F(IpStack, ReportsItsGroupInTheQueriersVersion) {
  settings_.group = our_group;
  start();
  stack_->link_came_up();
  pass(5s);
  const std::string joining = padded(report_3 + "e879 0000 0001 04 00 0000 ef810203");
  const std::string member = padded(report_3 + "ea79 0000 0001 02 00 0000 ef810203");
  const auto at_start = sent();
  EXPECT_EQ(std::count(at_start.begin(), at_start.end(), joining), 3);

  hear(query_3);
  pass(10ms);
  EXPECT_THAT(sent(), ElementsAre(member));
  hear(query_2);
  pass(10ms);
  EXPECT_THAT(sent(), ElementsAre(padded("01005e010203 020000000001 0800 4600 0020 0000 4000 01 02 "
                                         "e952 0a000001 ef810203 94040000 16 00 f87a ef810203")));

  // With no querier it goes on reporting, and returns to version 3.
  pass(310s);
  const auto unasked = sent();
  ASSERT_THAT(unasked, SizeIs(5));
  EXPECT_EQ(unasked.back(), member);
}

TEST_F(IpStack, SendsMulticastWithItsTtlAndNoArp) {
  settings_.group = our_group;
  settings_.ttl = 7;
  start();
  sent();
  stack_->send(our_group, bytes_of("hi"));
  EXPECT_THAT(sent(), ElementsAre(padded("01005e010203 020000000001 0800 4500 001e 0000 4000 07 11 "
                                         "784a 0a000001 ef810203 151d 151d 000a 0000 6869")));
}

TEST_F(IpStack, IgnoresPaddingAndCountsEachKindOfBadFrame) {
  start();
  const std::string good = packed(to_us + hi_from_peer);
  EXPECT_EQ(hear(padded(good)), "hi");
  const auto with = [&](std::size_t byte, const std::string& hex) {
    EXPECT_EQ(hear(std::string(good).replace(2 * byte, hex.size(), hex)), std::nullopt) << byte;
  };
  with(5, "07");     // Another station.
  with(12, "86dd");  // IPv6.
  with(37, "1e");    // Another port.
  EXPECT_EQ(counters_.rx_foreign, 3);
  with(24, "0000");  // The IP checksum.
  with(38, "000b");  // The UDP length.
  with(14, "44");    // The header's length.
  EXPECT_EQ(counters_.rx_malformed, 3);
  with(20, "2000401146cd");  // A fragment.
  EXPECT_EQ(counters_.rx_oversized, 1);
  EXPECT_EQ(counters_.rx_datagrams, 1);
}

TEST_F(IpStack, DropsEveryTruncation) {
  settings_.group = our_group;
  start();
  sent();
  std::uint64_t truncations = 0;
  for (const std::string& whole : {to_us + hi_from_peer, peer_asks, ping_from_peer, query_3}) {
    for (std::size_t size = 0; size < packed(whole).size(); size += 2, ++truncations) {
      EXPECT_EQ(hear(packed(whole).substr(0, size)), std::nullopt);
    }
  }
  EXPECT_EQ(counters_.rx_malformed, truncations);
  EXPECT_THAT(sent(), SizeIs(0));
}

TEST_F(IpStack, StaysInsideFramesThatAreDamagedAtRandom) {
  settings_.group = our_group;
  attachment_.needs_single_frames = true;
  start();
  const std::array originals{unhex(to_us + hi_from_peer), unhex(peer_asks), unhex(ping_from_peer),
                             unhex(query_3)};
  std::mt19937 random(1);
  for (int round = 0; round < 50'000; ++round) {
    const std::string& original = originals.at(random() % originals.size());
    std::vector<std::byte> frame(bytes_of(original).begin(), bytes_of(original).end());
    for (int hit = 0; hit < 2; ++hit)
      frame[random() % frame.size()] = static_cast<std::byte>(random());
    // With the IP checksum mended, the damage reaches the inner layers.
    const std::size_t header = (std::to_integer<std::size_t>(frame[14]) & 15) * 4;
    if (header >= 20 && 14 + header <= frame.size()) {
      frame[24] = frame[25] = {};
      ip::fill_checksum(std::span(frame).subspan(14, header), 10);
    }
    if (Datagram datagram; stack_->receive(frame, datagram)) {
      ASSERT_LE(datagram.payload.data() + datagram.payload.size(), frame.data() + frame.size());
    }
    frames_.clear();
  }
  EXPECT_GT(counters_.rx_datagrams, 0);
}

TEST_F(IpStack, AsksForSingleFramesOnceASecond) {
  attachment_.needs_single_frames = true;
  start();
  hear(peer_answers);
  for (int second = 0; second < 2; ++second) {
    stack_->send(peer, bytes_of("hi"));
    stack_->send(peer, bytes_of("hi"));
    EXPECT_THAT(sent(),
                ElementsAre(HasSubstr("0073696e676c6501"), HasSubstr("6869"), HasSubstr("6869")));
    pass(1s);
  }
}

}  // namespace
}  // namespace rondo::drivers::test
