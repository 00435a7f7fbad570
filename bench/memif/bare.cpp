#include <array>
#include <cstring>

#include "apps/rondo/bench/histogram.hpp"
#include "bench/memif/ports.hpp"

namespace rondo::bench {
namespace {

// Each frame is filled by its sender and copied out by its receiver, as any user's would be.
class BareMemif {
 public:
  enum class Kind : char { flood, question, goodbye };
  static constexpr std::uint16_t full_frame = 1514;

  explicit BareMemif(const End& end) : ports_(end, 1) {}

  void send(Kind kind, std::uint16_t count = 1, std::uint16_t size = 128) {
    const MemifPorts::Frames frames = std::span{frames_}.first(count);
    ports_.allocate(frames);
    text_[0] = static_cast<char>(kind);
    for (rte_mbuf* frame : frames) std::memcpy(rte_pktmbuf_append(frame, size), text_.data(), size);
    MemifPorts::transmit(0, frames);
  }

  // Waits for a burst, and gives the kind of its last frame.
  Kind receive() {
    MemifPorts::Frames frames;
    while (frames.empty()) frames = MemifPorts::receive(0, frames_);
    for (const rte_mbuf* frame : frames)
      std::memcpy(text_.data(), rte_pktmbuf_mtod(frame, const char*), frame->data_len);
    MemifPorts::release(frames);
    return static_cast<Kind>(text_[0]);
  }

 private:
  MemifPorts ports_;
  std::array<rte_mbuf*, MemifPorts::burst> frames_{};
  alignas(64) std::array<char, RTE_MBUF_DEFAULT_DATAROOM> text_{};
};

double lead(BareMemif& memif, bool round_trips, Duration length) {
  using Kind = BareMemif::Kind;
  using Clock = std::chrono::steady_clock;
  Histogram trips;
  double frames = 0;
  const Instant began = Clock::now();
  for (Instant now = began; now < began + length; now = Clock::now()) {
    if (round_trips) {
      memif.send(Kind::question);
      memif.receive();
      trips.add(Clock::now() - now);
    } else {
      memif.send(Kind::flood, MemifPorts::burst, BareMemif::full_frame);
      frames += MemifPorts::burst;
    }
  }
  // The answer shows that every frame has arrived.
  memif.send(Kind::question);
  memif.receive();
  return round_trips ? to_microseconds(trips.quantile(0.5))
                     : frames / to_seconds(Clock::now() - began);
}

}  // namespace

double run_bare(const End& end) {
  using Kind = BareMemif::Kind;
  BareMemif memif{end};
  if (end.node != 1) {
    for (Kind kind = Kind::flood; kind != Kind::goodbye;) {
      kind = memif.receive();
      if (kind != Kind::flood) memif.send(kind);
    }
    return 0;
  }
  lead(memif, end.round_trips, warm_up);
  const double figure = lead(memif, end.round_trips, end.length);
  memif.send(Kind::goodbye);
  memif.receive();
  return figure;
}

}  // namespace rondo::bench
