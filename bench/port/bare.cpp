#include "bench/port/bare.hpp"

#include <array>
#include <optional>
#include <stdexcept>
#include <utility>

#include <fmt/format.h>

#include "bench/port/round_trips.hpp"

namespace rondo::bench {
namespace {

// Leads every datagram. A question comes back with the count of `flood` datagrams so far.
struct BareHead {
  enum class Kind : std::uint64_t { question, flood, goodbye };

  Kind kind = Kind::question;
  std::uint64_t number = 0;
  std::uint64_t flooded = 0;
};

class BareEnd {
 public:
  BareEnd(drivers::Port& port, drivers::Endpoint peer) : port_(port), peer_(peer) {}

  void send(const BareHead& head, std::size_t size) {
    Writer(buffer_).put(head);
    port_.send({&peer_, 1}, Bytes{buffer_}.first(size));
  }

  // One turn of the loop. Gives the time at which it began.
  template <class Take>
  Instant turn(Take take) {
    port_.flush();
    const Instant now = Clock::now();
    port_.maintain(now);
    for (const drivers::Datagram& datagram : port_.receive()) {
      take(Reader(datagram.payload).get<BareHead>(), datagram.payload.size());
    }
    return now;
  }

  // Repeats the question until it is answered.
  std::uint64_t ask() {
    const BareHead question{.number = ++asked_};
    std::optional<std::uint64_t> answer;
    send(question, question_size);
    for (Instant first = never, last = never; !answer;) {
      const Instant now = turn([&](const BareHead& head, std::size_t /*size*/) {
        if (head.number == question.number) answer = head.flooded;
      });
      if (first == never) first = last = now;
      if (now - first > wait_step) throw std::runtime_error("The other end does not answer.");
      if (answer || now - last < 5ms) continue;
      send(question, question_size);
      last = now;
    }
    return *answer;
  }

 private:
  static constexpr std::size_t question_size = 128;

  drivers::Port& port_;
  drivers::Endpoint peer_;
  std::uint64_t asked_ = 0;
  std::array<std::byte, 9000> buffer_{};
};

}  // namespace

void measure_bare(drivers::Port& port, drivers::Endpoint peer, std::size_t datagram_max,
                  Duration length) {
  constexpr int burst = 32;
  const auto ignore = [](const BareHead& /*head*/, std::size_t /*size*/) {};
  BareEnd end(port, peer);
  const Histogram trips = time_round_trips(length, [&] { end.ask(); });

  const Instant began = Clock::now();
  do {
    for (int i = 0; i < burst; ++i) end.send({BareHead::Kind::flood}, datagram_max);
  } while (end.turn(ignore) < began + length);
  const auto arrived = static_cast<double>(end.ask());
  const std::chrono::duration<double> elapsed = Clock::now() - began;

  end.send({BareHead::Kind::goodbye}, sizeof(BareHead));
  end.turn(ignore);
  const auto micro = [&](double share) { return to_microseconds(trips.quantile(share)); };
  fmt::print(R"({{"results": [{{"p50_us": {:.3f}, "p99_us": {:.3f}, "per_second": {:.1f}}}]}})"
             "\n",
             micro(0.5), micro(0.99), arrived / elapsed.count());
}

void echo_bare(drivers::Port& port, drivers::Endpoint peer) {
  BareEnd end(port, peer);
  std::uint64_t flooded = 0;
  bool dismissed = false;
  for (Instant heard = Clock::now(); !dismissed;) {
    bool quiet = true;
    const Instant now = end.turn([&](const BareHead& head, std::size_t size) {
      quiet = false;
      if (head.kind == BareHead::Kind::question) end.send({head.kind, head.number, flooded}, size);
      if (head.kind == BareHead::Kind::flood) ++flooded;
      if (head.kind == BareHead::Kind::goodbye) dismissed = true;
    });
    if (!quiet) heard = now;
    if (now - heard > wait_step) throw std::runtime_error("The other end has gone quiet.");
  }
}

}  // namespace rondo::bench
