#include "drivers/pipeline.hpp"

#include <atomic>
#include <vector>

#include <gtest/gtest.h>
#include <poll.h>

#include "tests/drivers/support.hpp"

namespace rondo::drivers::test {
namespace {

// Hands back whatever it is sent, as from each destination. It has no locks, so ThreadSanitizer
// tells if a second thread touches it.
class EchoPort final : public Port {
 public:
  std::span<const Datagram> receive() override {
    handed_ = std::exchange(waiting_, {});
    burst_.clear();
    for (const auto& [source, text] : handed_) burst_.push_back({source, bytes_of(text)});
    return burst_;
  }
  void send(std::span<const Endpoint> destinations, std::span<const std::byte> payload) override {
    counters_.count_sent(destinations.size(), payload.size());
    for (const Endpoint& each : destinations) waiting_.emplace_back(each, text_of(payload));
  }
  void flush() override {}
  std::size_t room() const override { return 100; }
  void maintain(Time /*now*/) override {}
  bool link_up() const override { return counters_.tx_datagrams > 0; }
  int wait_fd() const override { return -1; }
  bool prepare_wait() override { return waiting_.empty(); }
  PortCounters counters() const override { return counters_; }

 private:
  std::vector<std::pair<Endpoint, std::string>> waiting_;
  std::vector<std::pair<Endpoint, std::string>> handed_;
  std::vector<Datagram> burst_;
  PortCounters counters_;
};

TEST(Pipeline, KeepsOrderAndLosesNoWakeUpBetweenTwoThreads) {
  SendBuffers buffers{300, Pipeline::held_max};
  const auto pipeline = make_pipeline(std::make_unique<EchoPort>(), buffers);
  Port& port = pipeline->port();
  EXPECT_FALSE(port.link_up());
  const std::jthread poller([&](const std::stop_token& stop) {
    const std::stop_callback wake(stop, [&] { pipeline->interrupt(); });
    while (!stop.stop_requested()) {
      if (pipeline->poll(Clock::now()) == 0) pipeline->wait(std::chrono::seconds{1});
    }
  });

  const std::array destinations{Endpoint::ipv4(1, 1), Endpoint::ipv4(2, 2)};
  std::size_t sent = 0;
  std::size_t echoes = 0;
  for (std::size_t round = 0; round < 300; ++round) {
    for (std::size_t count = 0; count <= round; ++count, ++sent) {
      port.send(destinations, bytes_of(numbered(sent, sent % 301)));
    }
    port.flush();
    while (echoes < 2 * sent) {
      pollfd wakeup{port.wait_fd(), POLLIN};
      ASSERT_TRUE(!port.prepare_wait() || ::poll(&wakeup, 1, 20'000) == 1);
      for (const Datagram& datagram : port.receive()) {
        ASSERT_EQ(datagram.source, destinations.at(echoes % 2));
        ASSERT_EQ(text_of(datagram.payload), numbered(echoes / 2, echoes / 2 % 301));
        ++echoes;
      }
    }
  }
  EXPECT_TRUE(eventually([&] { return port.counters().tx_datagrams == 2 * sent; }));
  EXPECT_TRUE(port.link_up());
}

TEST(Pipeline, ALinkChangeJustBeforeASleepPreventsIt) {
  SendBuffers buffers{300, Pipeline::held_max};
  const auto pipeline = make_pipeline(std::make_unique<EchoPort>(), buffers);
  Port& port = pipeline->port();
  port.send(std::array{Endpoint::ipv4(1, 1)}, bytes_of("raises the link"));
  port.flush();
  ASSERT_FALSE(port.link_up());
  pipeline->poll(Clock::now());
  ASSERT_EQ(port.receive().size(), 1);
  ASSERT_TRUE(port.receive().empty());
  EXPECT_FALSE(port.prepare_wait());
  EXPECT_TRUE(port.link_up());
  EXPECT_TRUE(port.prepare_wait());
}

TEST(Pipeline, TwoPollersReadOneBufferWhichIsReusedOnlyWhenBothHaveFinished) {
  SendBuffers buffers{300, 2 * Pipeline::held_max};
  const std::array pipelines{make_pipeline(std::make_unique<EchoPort>(), buffers),
                             make_pipeline(std::make_unique<EchoPort>(), buffers)};
  const std::span shared = buffers.next().first(3);
  std::ranges::copy(bytes_of("one"), shared.begin());
  for (const auto& pipeline : pipelines) {
    pipeline->port().send(std::array{Endpoint::ipv4(1, 1)}, shared);
    pipeline->port().flush();
  }
  for (const auto& pipeline : pipelines) {
    const std::span other = buffers.next();
    EXPECT_NE(other.data(), shared.data());
    buffers.hold(other);
    pipeline->poll(Clock::now());
    pipeline->port().flush();
    EXPECT_EQ(text_of(pipeline->port().receive().front().payload), "one");
  }
  EXPECT_EQ(buffers.next().data(), shared.data());
}

TEST(Pipeline, ItsRoomIsTheDevicesLessWhatIsQueued) {
  SendBuffers buffers{300, Pipeline::held_max};
  const auto pipeline = make_pipeline(std::make_unique<EchoPort>(), buffers);
  Port& port = pipeline->port();
  EXPECT_EQ(port.room(), 100);
  port.send(std::array{Endpoint::ipv4(1, 1), Endpoint::ipv4(2, 2)}, bytes_of("x"));
  port.flush();
  EXPECT_EQ(port.room(), 98);
  pipeline->poll(Clock::now());
  port.flush();
  EXPECT_EQ(port.room(), 100);
}

TEST(Pipeline, CountsWhatItsFullRingsDrop) {
  SendBuffers buffers{300, Pipeline::held_max};
  const auto pipeline = make_pipeline(std::make_unique<EchoPort>(), buffers);
  Port& port = pipeline->port();
  const std::array destinations{Endpoint::ipv4(1, 1), Endpoint::ipv4(2, 2)};
  for (int count = 0; count < 2000; ++count) port.send(destinations, bytes_of("x"));
  port.flush();
  while (pipeline->poll(Clock::now()) > 0) continue;

  std::size_t echoes = 0;
  while (const std::size_t count = port.receive().size()) echoes += count;
  const PortCounters counters = port.counters();
  EXPECT_GT(counters.tx_dropped, 0);
  EXPECT_GT(counters.rx_overruns, 0);
  EXPECT_EQ(counters.tx_datagrams, 4000);
  EXPECT_EQ(echoes + counters.tx_dropped + counters.rx_overruns, 4000);
}

}  // namespace
}  // namespace rondo::drivers::test
