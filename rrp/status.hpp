#pragma once

// What RRP says of a path, which is one network between this node and one peer: whether it is in
// use, why, and how well it works.

#include <cstdint>

#include "srp/time.hpp"

namespace rondo::rrp {

// The flight recorder stores these numbers.
enum class Reason : std::uint8_t {
  // In use.
  none,
  recovered,
  enabled,
  last_resort,
  // Faulty.
  problem_count,
  tokens_lag,
  messages_lag,
  probes_lag,
  silent,
  link_down,
  marked_by_peer,
  disabled,
  frames_too_large,  // Small packets arrive and full-size probes do not.
};

constexpr bool is_fault(Reason reason) { return reason >= Reason::problem_count; }

struct PathStatus {
  Reason reason = Reason::none;
  Instant changed = long_ago;
  Duration round_trip{};
  double loss = 0;  // The share of recent probes that were lost.
  std::uint32_t problem_count = 0;
  std::uint64_t received = 0;
  std::uint64_t faults = 0;
  bool slow = false;  // Much later than the best network, in one direction or both. It is no fault.
};

}  // namespace rondo::rrp
