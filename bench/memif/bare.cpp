#include "apps/rondo/bench/histogram.hpp"
#include "bench/memif/bare_memif.hpp"

namespace rondo::bench {

double run_bare(const End& end) {
  using Kind = BareMemif::Kind;
  using Clock = std::chrono::steady_clock;
  BareMemif memif{end, 1};
  if (end.node != 1) return memif.answer(), 0;

  Histogram trips;
  double frames = 0;
  const Instant began = Clock::now();
  for (Instant now = began; now < began + end.length; now = Clock::now()) {
    if (end.round_trips) {
      memif.send(Kind::question);
      memif.receive();
      trips.add(Clock::now() - now);
    } else {
      memif.send(Kind::flood, BareMemif::burst, BareMemif::full_frame);
      frames += BareMemif::burst;
    }
  }
  memif.say_goodbye();
  return end.round_trips ? to_microseconds(trips.quantile(0.5))
                         : frames / to_seconds(Clock::now() - began);
}

}  // namespace rondo::bench
