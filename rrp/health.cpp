#include "rrp/health.hpp"

namespace rondo::rrp {
namespace {

// The newest round is left out of each, since its copies may still be on their way.
constexpr std::uint64_t rounds_to_recover = 0xff << 1;
constexpr std::uint64_t rounds_for_loss = std::uint64_t{0xffffffff} << 1;

constexpr Duration near_skew_max = 2ms;

constexpr int back_off_max = 32;
constexpr int stable_after_checks = 10;

// The peer hears of a change a moment after we do, and what it sends meanwhile is uneven.
constexpr int settling_periods = 2;

}  // namespace

void Health::on_probe(std::size_t network, const Probe& probe, Duration period, Instant now) {
  const ProbeHistory::Copy copy = probes_.add(network, probe, period, now);
  if (copy == ProbeHistory::Copy::known) return;
  probed_.set(network);
  if (copy == ProbeHistory::Copy::newest) pace_.on_probe(network, probe);
  far_.set(network, probe.style == Style::active &&
                        probes_.lateness_behind(watched(), network, 0) > near_skew_max);
  on_skew(network, probes_.lateness(network));
  on_packet(network, Traffic::other, now);
}

void Health::on_skew(std::size_t network, Duration skew) {
  if ((marked_ | far_ | (limited_ & pace_.behind())).contains(network)) return;
  skew_ = std::max(skew, skew_ - skew_ / 16);
}

void Health::set_incoming(Style style, NetworkSet even, NetworkSet limited) {
  if (style != style_ || (even | limited) != (incoming_ | limited_)) settling_ = settling_periods;
  style_ = style;
  if (even != incoming_) traffic_settling_ = settling_periods;
  incoming_ = even;
  limited_ = limited;
}

void Health::tick(const Settings& settings, Duration period, Duration round_trip,
                  const Loads& loads, Instant now) {
  for (const std::size_t network : heard_) ++paths_[network].small_periods;
  beacons_.tick(std::exchange(probed_, {}));
  heard_ = {};

  const Duration check = settings.autorecovery_check_timeout;
  for (const std::size_t network : marked_) {
    Path& path = paths_[network];
    if (check == 0ns || now < path.check_at) continue;
    path.check_at = now + check;
    if ((probes_.missing(network) & rounds_to_recover) == 0 && beacons_.passes_data(network))
      clear(network, Reason::recovered, now);
  }
  fail_over(settings, now);

  NetworkSet no_data;
  for (const std::size_t network : judged()) no_data.set(network, !beacons_.passes_data(network));
  pace_.tick(settings.networks, style_,
             {probes_, judged(), watched(), no_data, period, round_trip, loads});

  const bool settled = settling_ == 0;
  tick_monitors(settings, period);
  for (std::size_t network = 0; network < settings.networks; ++network) {
    const std::uint64_t passed = probes_.take_lost(network);
    if (!settled || !judged().contains(network)) continue;
    const std::uint64_t lost = overloaded(network, period) ? 0 : passed;
    const Reason reason = style_ == Style::active ? judge_by_problems(network, lost, settings, now)
                                                  : judge_by_lag(network, lost, settings, period);
    if (is_fault(reason) && judged().size() > 1) mark(network, reason, settings, now);
  }
}

// It carries the load while another network idles, and its queue shows that. A probe that it loses
// then says nothing against it.
bool Health::overloaded(std::size_t network, Duration period) const {
  if (probes_.stopped(network) || !watched().contains(network) || limited_.empty()) return false;
  const Duration late = std::max(probes_.lateness(network), probes_.lateness(network, 1));
  return late - probes_.least_delay_behind(judged(), network) > period / 4;
}

// The counts of tokens and messages cannot tell loss from delay while one network is half a period
// later than another.
void Health::tick_monitors(const Settings& settings, Duration period) {
  for (const std::size_t network : watched()) {
    const Duration late = std::max(probes_.lateness_behind(watched(), network, 0),
                                   probes_.lateness_behind(watched(), network, 1));
    if (late > period / 2) traffic_settling_ = settling_periods;
  }
  const bool counts_hold = settling_ == 0 && traffic_settling_ == 0;
  const double credit = to_seconds(period) / to_seconds(settings.problem_count_timeout);
  for (LagMonitor& monitor : monitors_)
    counts_hold ? monitor.tick(watched(), credit) : monitor.reset();
  settling_ = std::max(settling_ - 1, 0);
  traffic_settling_ = std::max(traffic_settling_ - 1, 0);
}

// Tokens and messages that are missing count only once a probe that followed them has come.
double Health::lag(Traffic traffic, std::size_t network) const {
  const bool known = watched().contains(network) && probes_.has_newest(network);
  return known ? monitors_[static_cast<std::size_t>(traffic)].lag(network) : 0;
}

// `lost` is the number of probes that this period has shown to be lost.
Reason Health::judge_by_lag(std::size_t network, std::uint64_t lost, const Settings& settings,
                            Duration period) {
  double& probes_lost = paths_[network].probes_lost;
  const double credit =
      1.0 / LagMonitor::tolerance + to_seconds(period) / to_seconds(settings.problem_count_timeout);
  probes_lost = std::max(probes_lost + static_cast<double>(lost) - credit, 0.0);
  if (lag(Traffic::token, network) > settings.problem_count_threshold) return Reason::tokens_lag;
  if (lag(Traffic::message, network) > settings.problem_count_mcast_threshold)
    return Reason::messages_lag;
  const double probes_missing = probes_lost + static_cast<double>(probes_.overdue(network));
  return probes_missing > settings.problem_count_threshold ? Reason::probes_lag : Reason::none;
}

// A period with loss beyond the credit is one problem, however many packets it cost. So is each
// probe that is lost.
Reason Health::judge_by_problems(std::size_t network, std::uint64_t lost, const Settings& settings,
                                 Instant now) {
  Path& path = paths_[network];
  std::uint64_t problems = lost;
  for (const Traffic traffic : {Traffic::token, Traffic::message}) {
    if (lag(traffic, network) < 0.5) continue;
    problems = std::max<std::uint64_t>(problems, 1);
    monitors_[static_cast<std::size_t>(traffic)].forgive_lag(network);
  }
  if (path.problem_count == 0 || now >= path.decay_at) {
    path.problem_count -= path.problem_count > 0 ? 1 : 0;
    path.decay_at = now + settings.problem_count_timeout;
  }
  path.problem_count += static_cast<std::uint32_t>(problems);
  const bool faulty =
      path.problem_count + probes_.overdue(network) >= settings.problem_count_threshold;
  return faulty ? Reason::problem_count : Reason::none;
}

// If every network in use has gone silent and probes still come by another, that one takes over
// whatever its past.
void Health::fail_over(const Settings& settings, Instant now) {
  NetworkSet probed;
  NetworkSet whole;
  for (std::size_t network = 0; network < settings.networks; ++network) {
    probed.set(network, !probes_.stopped(network));
    whole.set(network, probed.contains(network) && beacons_.passes_data(network));
  }
  // Failing a whole network, one that moves the token at least lets SRP deal with the rest.
  const NetworkSet alive = whole.empty() ? probed : whole;
  // Silence may be a sudden delay. If a limited network can take over, no mark is needed for that.
  const bool spare = !(alive & judged()).empty();
  stalled_ = judged() - probed;
  if (alive.empty() || !(alive & watched()).empty() || (spare && (watched() & probed).empty()))
    return;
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
  pace_.on_marked(network);
  settling_ = settling_periods;
}

void Health::clear(std::size_t network, Reason reason, Instant now) {
  Path& path = paths_[network];
  path.reason = reason;
  path.problem_count = 0;
  path.probes_lost = 0;
  // The administrator's word is a fresh start.
  path.cleared_at = reason == Reason::enabled ? long_ago : now;
  marked_.set(network, false);
  settling_ = settling_periods;
}

void Health::report(std::size_t network, PathStatus& status) const {
  const Path& path = paths_[network];
  status.loss = std::popcount(probes_.missing(network) & rounds_for_loss) / 32.0;
  status.problem_count = path.problem_count;
  status.received = path.received;
}

}  // namespace rondo::rrp
