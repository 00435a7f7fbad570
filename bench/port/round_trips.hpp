#pragma once

#include <utility>

#include "apps/rondo/bench/histogram.hpp"
#include "apps/rondo/bench/transport.hpp"

namespace rondo::bench {

// Times calls of `trip` back to back. The first is left out, since it waits for the other end.
template <class Trip>
Histogram time_round_trips(Duration length, Trip trip) {
  trip();
  Histogram trips;
  for (Instant now = Clock::now(), stop = now + length; now < stop;) {
    trip();
    const Instant began = std::exchange(now, Clock::now());
    trips.add(now - began);
  }
  return trips;
}

}  // namespace rondo::bench
