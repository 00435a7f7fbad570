#include "rrp/probe_history.hpp"

#include <bit>

namespace rondo::rrp {

void ProbeHistory::start_round(std::uint64_t round, Instant now) {
  const std::uint64_t passed = round - round_;
  const std::uint64_t steps = round_ == 0 ? 1 : std::min<std::uint64_t>(passed, 63);
  for (Path& path : paths_) {
    path.rounds <<= steps;
    if (path.up != 0) path.up = ~(~path.up << steps);
    ++path.rounds_unheard;
  }
  on_any_ <<= steps;
  for (std::uint64_t back = 0; back < passed && back < first_copy_.size(); ++back) {
    first_copy_[(round - back) % first_copy_.size()] = now;
  }
  round_ = round;
}

ProbeHistory::Copy ProbeHistory::add(std::size_t network, const Probe& probe, Duration period,
                                     Instant now) {
  const std::uint64_t round = probe.round;
  if (round > round_) start_round(round, now);
  Path& path = paths_[network];
  const std::uint64_t age = round_ - round;
  if (age > 63 || (path.rounds >> age & 1) != 0) return Copy::known;
  const auto newest_before = static_cast<std::uint64_t>(std::countr_zero(path.rounds));
  const bool newest = age < newest_before;
  if (newest) {
    const std::uint64_t passed =
        (newest_before < 64 ? (std::uint64_t{1} << newest_before) - 1 : ~std::uint64_t{0}) &
        on_any_;
    path.lost += std::popcount(passed >> age >> 1);
  } else if (path.lost > 0) {
    --path.lost;
  }
  if (stopped(network)) path.delay_count = 0;  // The clocks have drifted since.
  path.rounds_unheard = 0;
  path.delays[path.delay_count++ % path.delays.size()] = now - probe.stamp;
  path.rounds |= std::uint64_t{1} << age;
  path.up |= ~std::uint64_t{0} >> (63 - age);
  on_any_ |= std::uint64_t{1} << age;

  const Duration late = age < first_copy_.size() ? now - first_copy_[round % first_copy_.size()]
                                                 : period * static_cast<long>(age);
  std::shift_right(path.lateness.begin(), path.lateness.end(), 1);
  path.lateness[0] = late;
  const auto whole_periods = static_cast<std::uint64_t>(std::ranges::max(path.lateness) / period);
  path.rounds_behind = std::min<std::uint64_t>(std::max(age, whole_periods), 48);
  return newest ? Copy::newest : Copy::overtaken;
}

std::uint64_t ProbeHistory::missing(std::size_t network) const {
  return ~paths_[network].rounds >> paths_[network].rounds_behind;
}

std::uint64_t ProbeHistory::missing_alone(std::size_t network) const {
  const Path& path = paths_[network];
  return (~path.rounds & path.up & on_any_) >> path.rounds_behind;
}

Duration ProbeHistory::lateness_behind(NetworkSet others, std::size_t network,
                                       std::size_t back) const {
  Duration least = lateness(network, back);
  for (const std::size_t other : others) least = std::min(least, lateness(other, back));
  return lateness(network, back) - least;
}

Duration ProbeHistory::least_lateness_behind(NetworkSet others, std::size_t network,
                                             std::size_t copies) const {
  Duration least = Duration::max();
  for (std::size_t back = 0; back < copies; ++back)
    least = std::min(least, lateness_behind(others, network, back));
  return least;
}

Duration ProbeHistory::jitter(std::size_t network) const {
  if (paths_[network].delay_count == 0) return {};
  const auto [least, most] = std::ranges::minmax(paths_[network].known_delays());
  return std::min<Duration>(most - least, 1h);
}

Duration ProbeHistory::least_delay_behind(NetworkSet others, std::size_t network) const {
  if (paths_[network].delay_count < 3 || stopped(network)) return {};
  const Duration own = std::ranges::min(paths_[network].known_delays());
  Duration least = own;
  for (const std::size_t other : others) {
    if (paths_[other].delay_count > 0 && !stopped(other))
      least = std::min(least, std::ranges::min(paths_[other].known_delays()));
  }
  return own - least;
}

}  // namespace rondo::rrp
