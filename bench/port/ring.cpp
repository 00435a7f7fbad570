#include "bench/port/ring.hpp"

#include <array>
#include <atomic>
#include <stdexcept>
#include <thread>

#include <fmt/format.h>

#include "bench/port/round_trips.hpp"
#include "engine/placement/placement.hpp"

namespace rondo::bench {
namespace {

constexpr std::uint64_t last_lap = UINT64_MAX;

struct Step {
  std::uint32_t node = 0;
  std::uint32_t unused = 0;
  std::uint64_t lap = 0;
};

// A thread that does nothing but answer.
class Client {
 public:
  explicit Client(std::optional<unsigned> cpu) : cpu_(cpu) {}

  void tell(std::uint64_t lap) { told_ = lap; }
  bool has_answered() const { return answered_ == told_; }

 private:
  std::optional<unsigned> cpu_;
  std::atomic<std::uint64_t> told_ = 0;
  std::atomic<std::uint64_t> answered_ = 0;
  std::jthread thread_{[this](const std::stop_token& stop) {
    if (cpu_) engine::pin_thread({*cpu_});
    for (; !stop.stop_requested(); std::this_thread::yield()) answered_ = told_.load();
  }};
};

class BareRing {
 public:
  explicit BareRing(const RingMember& self) : self_(self) {
    if (self.has_client) client_.emplace(self.client_cpu);
  }

  // Node 3 has no message, so only its successor hears from it.
  void pass_on(std::uint64_t lap) {
    Writer(buffer_).put(Step{.node = self_.node, .lap = lap});
    for (const RingMember::Network& network : self_.networks) {
      const std::size_t count = self_.node == 3 ? 1 : network.peers.size();
      network.port->send(std::span{network.peers}.first(count), buffer_);
      network.port->flush();
    }
  }

  // The lap that the predecessor is in, once that is `least` or more. Nothing if the time runs out.
  std::optional<std::uint64_t> await(std::uint64_t least, Duration patience) {
    const std::uint32_t predecessor = self_.node == 1 ? 3 : self_.node - 1;
    const Instant began = Clock::now();
    for (Instant now = began; now - began < patience; now = Clock::now()) {
      for (const RingMember::Network& network : self_.networks) {
        network.port->maintain(now);
        for (const drivers::Datagram& datagram : network.port->receive()) {
          const auto step = Reader(datagram.payload).get<Step>();
          if (step.lap < least) continue;
          if (client_ && step.node != 3) client_->tell(step.lap);
          if (step.node != predecessor) continue;
          while (client_ && !client_->has_answered()) std::this_thread::yield();
          return step.lap;
        }
      }
      std::this_thread::yield();
    }
    return {};
  }

 private:
  const RingMember& self_;
  std::optional<Client> client_;
  std::array<std::byte, 200> buffer_{};  // About a small message with the token.
};

}  // namespace

void measure_ring(const RingMember& self, Duration length) {
  BareRing ring{self};
  std::uint64_t lap = 0;
  const auto go_round = [&] {
    for (const Instant began = Clock::now(); Clock::now() - began < wait_step;) {
      ring.pass_on(++lap);
      if (ring.await(lap, 20ms)) return;
    }
    throw std::runtime_error("The other nodes do not answer.");
  };
  const Histogram trips = time_round_trips(length, go_round);
  ring.pass_on(last_lap);
  fmt::print(R"({{"results": [{{"p50_us": {:.3f}}}]}})"
             "\n",
             to_microseconds(trips.quantile(0.5)));
}

void follow_ring(const RingMember& self) {
  BareRing ring{self};
  for (std::uint64_t lap = 0; lap != last_lap;) {
    const std::optional<std::uint64_t> next = ring.await(lap + 1, wait_step);
    if (!next) throw std::runtime_error("The other nodes have gone quiet.");
    ring.pass_on(lap = *next);
  }
}

}  // namespace rondo::bench
