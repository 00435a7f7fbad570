#include "rrp/health.hpp"

namespace rondo::rrp {
namespace {

// The newest round is left out of each, since its copies may still be on their way.
constexpr std::uint64_t rounds_to_recover = 0xff << 1;
constexpr std::uint64_t rounds_for_loss = std::uint64_t{0xffffffff} << 1;
constexpr std::uint64_t recent_rounds = 0x1f;

constexpr int back_off_max = 32;
constexpr int stable_after_checks = 10;

// The peer hears of a change a moment after we do, and what it sends meanwhile is uneven.
constexpr int settling_periods = 2;

}  // namespace

void Health::on_probe(std::size_t network, std::uint64_t round, Instant now) {
  if (round > round_) {
    const std::uint64_t steps = round_ == 0 ? 1 : std::min<std::uint64_t>(round - round_, 63);
    for (Path& path : paths_) path.rounds <<= steps;
    for (std::uint64_t i = 0; i < std::min<std::uint64_t>(round - round_, 4); ++i) {
      first_copy_[(round - i) % first_copy_.size()] = now;
    }
    round_ = round;
  }
  const std::uint64_t age = round_ - round;
  if (age > 63 || (paths_[network].rounds >> age & 1) != 0) return;
  paths_[network].rounds |= std::uint64_t{1} << age;
  if (age < first_copy_.size()) on_skew(network, now - first_copy_[round % first_copy_.size()]);
  on_packet(network, Traffic::probe, now);
}

void Health::set_incoming(NetworkSet networks) {
  if (networks == incoming_) return;
  incoming_ = networks;
  settling_ = settling_periods;
}

void Health::tick(const Settings& settings, Duration period, Instant now) {
  for (const std::size_t network : heard_) ++paths_[network].small_periods;
  beacons_.tick(!heard_.empty());
  heard_ = {};

  const Duration check = settings.autorecovery_check_timeout;
  for (const std::size_t network : marked_) {
    Path& path = paths_[network];
    if (check == 0ns || now < path.check_at) continue;
    path.check_at = now + check;
    if ((~path.rounds & rounds_to_recover) == 0 && beacons_.passes_data(network))
      clear(network, Reason::recovered, now);
  }
  fail_over(settings, now);

  if (settling_ > 0) {
    --settling_;
    monitors_ = {};
    return;
  }
  const double time_credit = std::chrono::duration<double>(period) / settings.problem_count_timeout;
  for (LagMonitor& monitor : monitors_) monitor.tick(watched(), time_credit);
  for (const std::size_t network : watched()) {
    const Reason reason = judge(network, settings, now);
    if (is_fault(reason) && watched().size() > 1) mark(network, reason, settings, now);
  }
}

Reason Health::judge(std::size_t network, const Settings& settings, Instant now) {
  if (settings.style != Style::active) {
    const auto lag = [&](Traffic kind) { return monitors_[static_cast<int>(kind)].lag(network); };
    if (lag(Traffic::token) > settings.problem_count_threshold) return Reason::tokens_lag;
    if (lag(Traffic::message) > settings.problem_count_mcast_threshold) return Reason::messages_lag;
    if (lag(Traffic::probe) > settings.problem_count_threshold) return Reason::probes_lag;
    return Reason::none;
  }

  // A period with loss beyond the credit is one problem, however many packets it cost.
  Path& path = paths_[network];
  bool problem = false;
  for (LagMonitor& monitor : monitors_) {
    problem = problem || monitor.lag(network) >= 0.5;
    monitor.forgive_lag(network);
  }
  if (path.problem_count == 0 || now >= path.decay_at) {
    path.problem_count -= path.problem_count > 0 ? 1 : 0;
    path.decay_at = now + settings.problem_count_timeout;
  }
  path.problem_count += problem ? 1 : 0;
  return path.problem_count >= settings.problem_count_threshold ? Reason::problem_count
                                                                : Reason::none;
}

// If every network in use has gone silent and probes still come by another, that one takes over
// whatever its past.
void Health::fail_over(const Settings& settings, Instant now) {
  NetworkSet probed;
  NetworkSet whole;
  for (std::size_t network = 0; network < settings.networks; ++network) {
    probed.set(network, (paths_[network].rounds & recent_rounds) != 0);
    whole.set(network, probed.contains(network) && beacons_.passes_data(network));
  }
  // Failing a whole network, one that moves the token at least lets SRP deal with the rest.
  const NetworkSet alive = whole.empty() ? probed : whole;
  if (alive.empty() || !(alive & watched()).empty()) return;
  for (const std::size_t network : watched()) mark(network, Reason::silent, settings, now);
  if (!(alive - marked_).empty()) return;
  for (const std::size_t network : alive) clear(network, Reason::last_resort, now);
}

void Health::mark(std::size_t network, Reason reason, const Settings& settings, Instant now) {
  Path& path = paths_[network];
  const Duration check = settings.autorecovery_check_timeout;
  const bool flapping = now - path.cleared_at < stable_after_checks * check;
  path.back_off = flapping ? std::min(2 * path.back_off, back_off_max) : 1;
  path.check_at = now + path.back_off * check;
  path.reason = reason;
  marked_.set(network);
  settling_ = settling_periods;
}

void Health::clear(std::size_t network, Reason reason, Instant now) {
  Path& path = paths_[network];
  path.reason = reason;
  path.problem_count = 0;
  // The administrator's word is a fresh start.
  path.cleared_at = reason == Reason::enabled ? long_ago : now;
  marked_.set(network, false);
  settling_ = settling_periods;
}

void Health::report(std::size_t network, PathStatus& status) const {
  const Path& path = paths_[network];
  status.loss = std::popcount(~path.rounds & rounds_for_loss) / 32.0;
  status.problem_count = path.problem_count;
  status.received = path.received;
}

}  // namespace rondo::rrp
