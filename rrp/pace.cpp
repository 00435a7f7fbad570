#include "rrp/pace.hpp"

namespace rondo::rrp {
namespace {

// Below these, a difference between two networks may be the hosts' doing.
constexpr Duration least_lateness = 50us;
constexpr Duration least_slowness = 1ms;

// The newest round is left out, since its copies may still be on their way.
constexpr std::uint64_t overdue_rounds = 0x3 << 1;

constexpr double least_lost = 2.5;
constexpr double least_incidents = 2.5;
constexpr double most_incidents = 12;
constexpr double light_load = 16;  // One packet in a period.

// In periods. Only traffic shows whether light loss has ended, so each new try must be rarer.
constexpr int first_penalty = 256;
constexpr int longest_penalty = 1024;
constexpr int loss_grace = 6;  // Heavy loss needs the traffic for this long to be marked.
constexpr int slow_for = 256;

void count_down(int& periods) { periods = std::max(periods - 1, 0); }

}  // namespace

double Pace::load() const {
  double most = 0;
  for (const Path& path : paths_) most = std::max(most, path.packets);
  return most;
}

void Pace::add_to(Loads& loads) const {
  loads.heaviest_peer = std::max(loads.heaviest_peer, load());
  for (std::size_t network = 0; network < max_networks; ++network) {
    loads.packets[network] += paths_[network].packets;
    loads.messages[network] += paths_[network].messages;
  }
}

void Pace::tick(std::size_t networks, Style style, const Facts& facts) {
  round_trip_ = std::max(facts.round_trip, round_trip_ - round_trip_ / 8);
  for (std::size_t network = 0; network < networks; ++network) {
    Path& path = paths_[network];
    path.packets *= 15.0 / 16;
    path.messages *= 15.0 / 16;
    judge_loss(network, facts);
    behind_.set(network, is_behind(network, style, facts));
    count_down(path.slow_periods);
    const std::size_t copies = std::max<std::size_t>(turns_, 3);
    if (is_far(network, least_slowness, facts) || is_late(network, copies, least_slowness, facts))
      path.slow_periods = slow_for;
    slow_.set(network, path.slow_periods > 0);
  }
}

bool Pace::sends_little(const Facts& facts) const {
  return load() < std::max(facts.loads.heaviest_peer / 8, light_load);
}

// On a busy host the least delays differ by chance, so they make no network fall behind unless its
// last probes agree.
bool Pace::is_far(std::size_t network, Duration least, const Facts& facts) const {
  const NetworkSet others = facts.in_use - lossy_;
  const bool late = behind_.contains(network) ||
                    facts.probes.least_lateness_behind(others, network, turns_) > margin(least);
  return late && facts.probes.least_delay_behind(others, network) > margin(least);
}

// The networks that this one's queue can be compared with. One that loses packets has the shorter
// queue for it.
NetworkSet Pace::comparable_with(std::size_t network, const Facts& facts) const {
  NetworkSet others = facts.busy - lossy_;
  for (const std::size_t other : others) {
    others.set(other, paths_[other].loss.missing() < paths_[network].loss.missing() + least_lost);
  }
  return others;
}

// Each of its last `copies` probes was, since one alone may be the host's doing.
bool Pace::is_late(std::size_t network, std::size_t copies, Duration least,
                   const Facts& facts) const {
  if (sends_little(facts)) return is_far(network, least, facts);
  const NetworkSet others = comparable_with(network, facts);
  // A network that carries about as much as the best is not the slower for a queue that comes and
  // goes. Two senders that have cut back on one each would otherwise never come back.
  const auto& messages = facts.loads.messages;
  if (messages[network] > 0.75 * std::ranges::max(messages)) {
    const int swings = facts.busy.contains(network) ? 1 : 4;
    for (const std::size_t other : others - NetworkSet::of(network))
      least = std::max(least, swings * facts.probes.jitter(other));
  }
  return facts.probes.least_lateness_behind(others, network, copies) > margin(least);
}

// Another network has lost far less, and it is not the peer's load that makes the difference.
bool Pace::is_outdone(std::size_t network, const Facts& facts) const {
  const auto& loads = facts.loads.packets;
  for (const std::size_t other : facts.in_use - lossy_) {
    const bool comparable = sends_little(facts) || 2 * loads[other] >= loads[network];
    if (comparable && 4 * paths_[other].loss.incidents() < paths_[network].loss.incidents())
      return true;
  }
  return false;
}

void Pace::Path::penalise() {
  loss.forgive();
  if (probation_periods == 0) {
    penalty = first_penalty;
    grace_periods = loss_grace;
  } else if (lossy_periods == 0) {
    penalty = std::min(2 * penalty, longest_penalty);
  }
  lossy_periods = penalty;
  probation_periods = 2 * penalty;
}

// The mark ends the traffic that would prove the loss, and a lucky run of probes ends the mark.
void Pace::on_marked(std::size_t network) {
  if (paths_[network].loss.incidents() > 0.5) paths_[network].penalise();
}

void Pace::judge_loss(std::size_t network, const Facts& facts) {
  Path& path = paths_[network];
  count_down(path.grace_periods);
  count_down(path.lossy_periods);
  count_down(path.probation_periods);
  // Heavy traffic overflows a queue now and then, and soon shows loss that is real. So it needs
  // more proof.
  const bool losing =
      path.loss.incidents() >= std::clamp(path.packets / 256, least_incidents, most_incidents);
  if (losing && is_outdone(network, facts)) {
    path.penalise();
  } else if (losing && path.lossy_periods == 0) {
    // The networks that were left out were no worse than this one, so it was probably the load.
    for (Path& each : paths_) each.lossy_periods = 0;
  }
  lossy_.set(network, path.lossy_periods > 0 && path.grace_periods == 0);
}

bool Pace::is_behind(std::size_t network, Style style, const Facts& facts) const {
  const bool lossy = lossy_.contains(network);
  if ((facts.probes.missing_alone(network) & overdue_rounds) == overdue_rounds) return true;
  if (style != Style::active) {
    return lossy || facts.no_data.contains(network) ||
           is_late(network, turns_, least_lateness, facts);
  }
  // Nothing waits for a spare copy, so all that matters is a queue that grows long or overflows.
  return is_late(network, 1, facts.period / 2, facts) ||
         (lossy && is_late(network, turns_, least_slowness, facts));
}

}  // namespace rondo::rrp
