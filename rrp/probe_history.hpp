#pragma once

// Which of one peer's recent probes each network has brought, and how much later than the first
// copy. The peer sends every round on all networks in a row. So this compares the networks with no
// common clock, and tells a network that is late from one that loses packets.

#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "rrp/probe.hpp"

namespace rondo::rrp {

// A network that misses more rounds than this in a row has stopped, for now.
inline constexpr std::uint64_t outage_rounds = 4;

class ProbeHistory {
 public:
  enum class Copy : std::uint8_t { known, overtaken, newest };  // Known: or too old to tell.

  // `period` is the peer's.
  Copy add(std::size_t network, const Probe& probe, Duration period, Instant now);

  // Rounds that another network brought. Those are lost that a later one on this network has
  // passed, and the others may yet come.
  std::uint64_t take_lost(std::size_t network) { return std::exchange(paths_[network].lost, 0); }
  std::uint64_t overdue(std::size_t network) const {
    return std::max<std::uint64_t>(paths_[network].rounds_unheard, 1) - 1;
  }

  // Bit n: the probe of n rounds ago is missing, counted from the newest that this network can be
  // expected to have brought by now, given how late it is.
  std::uint64_t missing(std::size_t network) const;
  // The same, less the rounds that no network brought, and those before this one came up.
  std::uint64_t missing_alone(std::size_t network) const;
  bool stopped(std::size_t network) const { return paths_[network].rounds_unheard > outage_rounds; }
  bool has_newest(std::size_t network) const { return (paths_[network].rounds & 1) != 0; }

  // How much later than the first copy its last one came, or the one `back` before that.
  Duration lateness(std::size_t network, std::size_t back = 0) const {
    return paths_[network].lateness.at(back);
  }
  // The same, against the quickest of `others`.
  Duration lateness_behind(NetworkSet others, std::size_t network, std::size_t back) const;
  // The least of that over its last `copies`.
  Duration least_lateness_behind(NetworkSet others, std::size_t network, std::size_t copies) const;
  // By the least delay of late, which leaves out a queue that comes and goes.
  Duration least_delay_behind(NetworkSet others, std::size_t network) const;
  // How far its recent delays lie apart.
  Duration jitter(std::size_t network) const;

 private:
  struct Path {
    std::uint64_t rounds = ~std::uint64_t{0};  // Bit n: the probe of n rounds ago arrived.
    std::uint64_t up = 0;                      // Bit n: that one or an earlier one did.
    std::array<Duration, max_networks> lateness{};
    std::uint64_t rounds_behind = 0;
    std::uint64_t rounds_unheard = 0;
    std::uint64_t lost = 0;
    // From the peer's clock to ours, so only their differences mean anything.
    std::array<Duration, 16> delays{};
    std::size_t delay_count = 0;

    std::span<const Duration> known_delays() const {
      return std::span{delays}.first(std::min(delay_count, delays.size()));
    }
  };

  void start_round(std::uint64_t round, Instant now);

  std::array<Path, max_networks> paths_{};
  std::uint64_t on_any_ = ~std::uint64_t{0};
  std::uint64_t round_ = 0;
  std::array<Instant, 16> first_copy_{};  // Of the last few rounds.
};

}  // namespace rondo::rrp
