// What every Port promises, on every driver and device.

#include <gmock/gmock.h>
#include <poll.h>

#include "tests/drivers/cable.hpp"

namespace rondo::drivers::test {
namespace {

using ::testing::ElementsAre;

struct Pairing {
  const char* name;
  Kind a;
  Kind b;
  bool pipelined = false;
};

void PrintTo(const Pairing& pairing, std::ostream* out) { *out << pairing.name; }

bool readable(int fd, int timeout_ms) {
  pollfd source{fd, POLLIN};
  return ::poll(&source, 1, timeout_ms) == 1;
}

class Conformance : public CableTest, public ::testing::WithParamInterface<Pairing> {
 protected:
  void SetUp() override {
    CableTest::SetUp();
    if (!IsSkipped()) lay(GetParam().a, GetParam().b);
  }

  bool open_both() {
    b_->open(GetParam().pipelined);
    a_->open(GetParam().pipelined);
    return greet();
  }

  // A memif has no cable to pull, so its other end goes away.
  void unplug_a() {
    if (GetParam().a == Kind::memif) {
      b_->close();
    } else {
      b_->host.ip("link set ring down");
    }
  }

  void plug_in_a() {
    if (GetParam().a == Kind::kernel_ipv6) {
      b_->host.ip("link set ring up\naddress replace fd77::2/64 dev ring nodad");
    } else {
      b_->host.ip("link set ring up");
    }
    if (!b_->is_open()) b_->open(GetParam().pipelined);
  }

  // The payloads are overwritten as soon as the call has returned.
  void send_in_place(std::span<const Endpoint> to, std::span<const std::string> texts) {
    std::vector<std::string> buffers;
    for (const std::string& text : texts)
      buffers.push_back(std::string(payload_headroom, ' ') + text);
    std::vector<std::span<std::byte>> payloads;
    payloads.reserve(buffers.size());
    for (std::string& buffer : buffers)
      payloads.push_back(std::as_writable_bytes(std::span{buffer}).subspan(payload_headroom));
    a_->port().send_in_place(to, payloads);
    for (std::size_t i = 0; i < texts.size(); ++i) {
      EXPECT_TRUE(text_of(payloads[i]) == texts[i]);
      std::ranges::fill(buffers[i], '!');
    }
  }

  // Bursts of full frames with a token in their midst, as the protocol sends them.
  void expect_bursts_in_order(End& from, const Endpoint& to, End& receiver) {
    std::vector<std::string> sent;
    receiver.heard.clear();
    for (int burst = 0; burst < 12; ++burst) {
      for (int frame = 0; frame < 200; ++frame) {
        const bool token = frame == 130 || frame == 131;
        sent.push_back(numbered(sent.size(), token ? 90 : from.settings.datagram_max()));
        from.send(token ? receiver.settings.local : to, sent.back());
      }
      ASSERT_TRUE(run_until([&] { return receiver.heard.size() >= sent.size(); }))
          << receiver.heard.size() << " of " << sent.size() << "\nSent: " << from.counts()
          << "\nReceived: " << receiver.counts();
    }
    if (to != receiver.settings.local) {
      // Order holds per destination, and unicast never passes the multicast before it.
      const auto is_data = [](const std::string& text) { return text.size() > 90; };
      const auto first_token =
          std::find_if_not(receiver.heard.begin(), receiver.heard.end(), is_data);
      EXPECT_GE(first_token - receiver.heard.begin(), 130);
      std::stable_partition(sent.begin(), sent.end(), is_data);
      std::stable_partition(receiver.heard.begin(), receiver.heard.end(), is_data);
    }
    EXPECT_TRUE(receiver.heard == sent);
  }
};

TEST_P(Conformance, CarriesUnicastWholeAndInOrder) {
  ASSERT_TRUE(open_both());
  const std::size_t largest = a_->settings.datagram_max();
  const PortCounters before = a_->port().counters();

  std::vector<std::string> sent;
  for (const std::size_t size :
       {0UL, 1UL, 17UL, 18UL, 19UL, 64UL, 64UL, 64UL, largest - 1, largest}) {
    a_->send(b_->settings.local, sent.emplace_back(numbered(sent.size(), size)));
  }
  a_->send(b_->settings.local, std::string(largest + 1, 'x'));
  a_->send(b_->settings.local, sent.emplace_back("after the one too large"));
  ASSERT_TRUE(run_until([&] { return b_->heard.size() >= sent.size(); }));
  EXPECT_EQ(b_->heard, sent);
  EXPECT_EQ(b_->last_source, a_->settings.local);
  EXPECT_EQ(a_->port().counters().tx_datagrams - before.tx_datagrams, sent.size() + 1);
  EXPECT_EQ(a_->port().counters().tx_dropped - before.tx_dropped, 1);

  expect_bursts_in_order(*a_, b_->settings.local, *b_);
  expect_bursts_in_order(*b_, a_->settings.local, *a_);
}

// Each round is more than a memif's ring holds, so the device takes a part and the rest must wait.
TEST_P(Conformance, SendsPayloadsInPlaceWholeAndInOrderWithOthers) {
  ASSERT_TRUE(open_both());
  const std::size_t largest = a_->settings.datagram_max();
  const PortCounters before = a_->port().counters();
  std::vector<std::string> sent;
  std::size_t bytes = 0;
  for (int round = 0; round < 4; ++round) {
    for (const std::size_t count : {0, 1, 2, 21, 100, 64, 64, 32}) {
      a_->send(b_->settings.local, sent.emplace_back(numbered(sent.size(), 90)));
      for (std::size_t i = 0; i < count; ++i)
        sent.push_back(numbered(sent.size(), i == 17 && round == 1 ? 5 : largest - i % 3));
      send_in_place({&b_->settings.local, 1}, std::span{sent}.last(count));
    }
    ASSERT_TRUE(run_until([&] { return b_->heard.size() >= sent.size(); })) << a_->counts();
  }
  EXPECT_TRUE(b_->heard == sent);
  for (const std::string& text : sent) bytes += text.size();
  EXPECT_EQ(a_->port().counters().tx_datagrams - before.tx_datagrams, sent.size());
  EXPECT_EQ(a_->port().counters().tx_bytes - before.tx_bytes, bytes);
}

TEST_P(Conformance, SendsInPlaceToEachDestinationAndDropsWhatIsTooLarge) {
  ASSERT_TRUE(open_both());
  const std::uint64_t dropped = a_->port().counters().tx_dropped;
  std::vector<Endpoint> destinations(2, b_->settings.local);
  destinations[0].port = 5406;
  const std::vector texts{numbered(0, 500), numbered(1, a_->settings.datagram_max() + 1),
                          numbered(2, 500)};
  send_in_place(destinations, texts);
  ASSERT_TRUE(run_until([&] { return b_->heard.size() >= 2; }));
  EXPECT_THAT(b_->heard, ElementsAre(texts[0], texts[2]));
  EXPECT_EQ(a_->port().counters().tx_dropped - dropped, 2);
}

TEST_P(Conformance, FansOutPastOtherPortsAndADeadNeighbour) {
  ASSERT_TRUE(open_both());
  std::vector<Endpoint> destinations(3, b_->settings.local);
  destinations[0].ip[15] = 99;
  destinations[1].port = 5406;
  for (const char* word : {"one", "two"}) a_->port().send(destinations, bytes_of(word));
  ASSERT_TRUE(run_until([&] { return b_->heard.size() >= 2; }));
  EXPECT_THAT(b_->heard, ElementsAre("one", "two"));
}

TEST_P(Conformance, CarriesMulticastToOthersOnly) {
  Endpoint group = Endpoint::ipv4(0xef4d0001, 5405);
  if (GetParam().a == Kind::kernel_ipv6)
    group.ip = {0xff, 0x15, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x77};
  set_group(group);
  ASSERT_TRUE(open_both());
  expect_bursts_in_order(*a_, group, *b_);
  EXPECT_EQ(b_->last_source, a_->settings.local);
  EXPECT_TRUE(a_->heard.empty());
  expect_bursts_in_order(*b_, group, *a_);
}

TEST_P(Conformance, CarriesBroadcastToOthersOnly) {
  const Endpoint everyone = Endpoint::ipv4(0xffffffff, 5405);
  set_group(everyone);
  if (GetParam().a == Kind::kernel_ipv6) {
    EXPECT_THAT(refusal_of([&] { a_->open(); }), ::testing::HasSubstr("mixes IPv4 and IPv6"));
    return;
  }
  ASSERT_TRUE(open_both());
  a_->send(everyone, "from a");
  b_->send(everyone, "from b");
  ASSERT_TRUE(run_until([&] { return !a_->heard.empty() && !b_->heard.empty(); }));
  EXPECT_THAT(a_->heard, ElementsAre("from b"));
  EXPECT_THAT(b_->heard, ElementsAre("from a"));
}

TEST_P(Conformance, WakesItsOwnerAndLetsItSleep) {
  ASSERT_TRUE(open_both());
  Port& port = b_->port();
  ASSERT_EQ(port.wait_fd() < 0, GetParam().b == Kind::memif && !GetParam().pipelined);
  if (port.wait_fd() < 0) return;

  ASSERT_TRUE(run_until([&] { return port.prepare_wait() && !readable(port.wait_fd(), 0); }));
  a_->send(b_->settings.local, "wake up");
  EXPECT_TRUE(eventually([&] {
    a_->turn();
    if (b_->pipeline) b_->pipeline->poll(Clock::now());
    return readable(port.wait_fd(), 0);
  }));
}

TEST_P(Conformance, StartsWithADeadLinkAndOutlivesAnOutage) {
  unplug_a();
  a_->open(GetParam().pipelined);
  for (int outage = 0; outage < 2; ++outage) {
    ASSERT_TRUE(run_until([&] { return !a_->port().link_up(); }));
    const PortCounters before = a_->port().counters();
    for (int frame = 0; frame < 5000; ++frame) a_->send(b_->settings.local, "lost");
    ASSERT_TRUE(
        run_until([&] { return a_->port().counters().tx_dropped - before.tx_dropped == 5000; }));

    plug_in_a();
    ASSERT_TRUE(greet());
    EXPECT_TRUE(a_->port().link_up());
    unplug_a();
    ASSERT_TRUE(run_until([&] { return a_->port().counters().link_downs > before.link_downs; }));
  }
}

TEST_P(Conformance, CountsWhatAStalledReceiverCostsAndCarriesOn) {
  ASSERT_TRUE(open_both());
  const std::string frame(a_->settings.datagram_max(), 'x');
  for (int count = 0; count < 12'000; ++count) {
    a_->send(b_->settings.local, frame);
    if (count % 100 == 0) a_->turn();
  }
  ASSERT_TRUE(greet());
  EXPECT_TRUE(run_until(
      [&] { return a_->port().counters().tx_dropped + b_->port().counters().rx_overruns > 0; }));
  // Only a memif pushes back on its sender; the other devices lose frames at the receiver.
  if (GetParam().a == Kind::memif) {
    EXPECT_TRUE(run_until([&] { return a_->port().counters().tx_partial > 0; }));
  }
  EXPECT_EQ(a_->port().counters().pool_exhausted, 0);
  expect_bursts_in_order(*a_, b_->settings.local, *b_);
}

TEST_P(Conformance, DropsNothingThatFittedItsRoomWhileTheReceiverStalls) {
  ASSERT_TRUE(open_both());
  const std::string frame(a_->settings.datagram_max(), 'x');
  const std::uint64_t dropped = a_->port().counters().tx_dropped;
  int sent = 0;
  for (int visit = 0; visit < 20; ++visit) {
    for (std::size_t left = a_->port().room(); left > 0; --left, ++sent)
      a_->send(b_->settings.local, frame);
    a_->port().flush();
  }
  EXPECT_GT(sent, 200);
  EXPECT_EQ(a_->port().counters().tx_dropped, dropped);
}

INSTANTIATE_TEST_SUITE_P(
    Wired, Conformance,
    ::testing::Values(Pairing{"kernel", Kind::kernel, Kind::kernel},
                      Pairing{"kernel_ipv6", Kind::kernel_ipv6, Kind::kernel_ipv6},
                      Pairing{"af_packet", Kind::af_packet, Kind::af_packet_bare},
                      Pairing{"af_xdp", Kind::af_xdp, Kind::af_xdp},
                      Pairing{"memif", Kind::memif, Kind::memif},
                      Pairing{"kernel_with_af_packet", Kind::kernel, Kind::af_packet_bare},
                      Pairing{"pipelined_kernel", Kind::kernel, Kind::kernel, true},
                      Pairing{"pipelined_memif", Kind::memif, Kind::memif, true}),
    ::testing::PrintToStringParamName());

}  // namespace
}  // namespace rondo::drivers::test
