#include "rrp/peer.hpp"

namespace rondo::rrp {

NetworkSet Local::disabled() const {
  NetworkSet networks;
  for (std::size_t network = 0; network < settings.networks; ++network)
    networks.set(network, admin_states[network].disabled());
  return networks;
}

// The newest of our stamps that the probe gives back, or long_ago if none is fresh.
Instant Peer::echoed_stamp(const Local& local, const Probe& probe, Instant now) const {
  Instant stamp = probe.candidate == local.incarnation ? probe.candidate_stamp : long_ago;
  if (probe.admitted == local.incarnation) {
    for (const Echo& echo : probe.echoes) stamp = std::max(stamp, echo.stamp);
  }
  return stamp <= now && now - stamp <= token(local) ? stamp : long_ago;
}

Probed Peer::on_probe(const Local& local, std::size_t network, srp::Incarnation from,
                      const Probe& probe, Instant now) {
  health_.on_full_frame(network);
  // Any probe may lower the size, but only a fresh one raises it: an earlier run's may come late.
  if (probe.packet_max <= packet_max(local, now)) take_packet_max(probe, now);
  const Instant echoed = echoed_stamp(local, probe, now);
  const bool newcomer = from != admitted_;
  if (newcomer) {
    // An echo from before the last admission may be that of a run which has since been replaced.
    if (echoed <= admitted_at_) {
      owes_answer_ = owes_answer_ || from != candidate_ || probe.stamp > candidate_stamp_;
      candidate_ = from;
      candidate_stamp_ = probe.stamp;
      return Probed::unproven;
    }
    admit(from, now);
    capabilities_ = probe.capabilities;
  }

  if (probe.stamp >= heard_[network].stamp) heard_[network] = {probe.stamp, now};
  if (echoed != long_ago) {
    proven_at_ = now;
    reachable_ = true;
  }
  // Anything else was meant for another node, or for our last run.
  if (probe.admitted == local.incarnation || probe.candidate == local.incarnation) {
    if (probe.round > report_.round) take_report(local, probe, now);
    if (period_ > 0ns) health_.on_probe(network, probe, period_, now);
    quiet_.set(network, false);
    const Echo& echo = probe.echoes[network];
    if (probe.admitted == local.incarnation && echo.stamp != long_ago) {
      paths_[network].round_trip = std::max(0ns, now - echo.stamp - echo.held);
    }
  }
  return newcomer ? Probed::admitted : Probed::accepted;
}

void Peer::take_packet_max(const Probe& probe, Instant now) {
  packet_max_ = probe.packet_max;
  packet_max_at_ = now;
}

// From the first copy of each round.
void Peer::take_report(const Local& local, const Probe& probe, Instant now) {
  report_ = probe;
  take_packet_max(probe, now);
  period_ = probe.period > 0ns ? probe.period : std::max(probe.token / 10, 1ns);
  const NetworkSet ours = local.settings.in_use();
  health_.set_incoming(probe.style, probe.sending & ours, probe.limited & ours);
  owes_answer_ = owes_answer_ || !probe.reachable;

  const Echo newest = std::ranges::max(
      probe.echoes, {}, [](const Echo& echo) { return std::pair{echo.stamp, echo.held}; });
  if (probe.admitted != local.incarnation || newest.stamp == long_ago) return;
  echo_held_ = Duration::max();
  for (const std::size_t network : evenly_used(local)) {
    const Echo& echo = probe.echoes[network];
    if (echo.stamp != long_ago) echo_held_ = std::min(echo_held_, echo.held);
  }
  round_trip_ = std::max(0ns, now - newest.stamp - newest.held);
}

Duration Peer::loaded_round_trip() const {
  const NetworkSet busy = health_.watched();
  Duration least = busy.empty() ? round_trip_ : Duration::max();
  for (const std::size_t network : busy) least = std::min(least, paths_[network].round_trip);
  return least;
}

Instant Peer::probed_at() const { return std::ranges::max(heard_, {}, &Heard::at).at; }

// At its longest. Release 1 sends half as many.
Duration Peer::beacon_period() const {
  return report_.token / (capabilities_.is_release_1() ? 5 : 10);
}

bool Peer::beacon_overdue(Instant now) const {
  const Instant last = std::max(health_.beacons().last(), admitted_at_);
  return now - last > beacon_period() + beacon_period() / 5;
}

// By the networks that carry the traffic, since an idle one does nothing to keep the ring moving.
bool Peer::link_failed(const Local& local, Duration period, Instant now) const {
  Instant probed = health_.watched().empty() ? probed_at() : long_ago;
  for (const std::size_t network : health_.watched()) probed = std::max(probed, heard_[network].at);
  return now - probed > period_ + period_ / 5 || echo_held_ > period + period / 5 ||
         round_trip_ > token(local) / 4 || beacon_overdue(now) || report_.lacks_beacons;
}

void Peer::admit(srp::Incarnation incarnation, Instant now) {
  admitted_ = incarnation;
  admitted_at_ = now;
  candidate_ = srp::Incarnation::none;
  health_ = {};
  heard_ = {};
  report_ = {};
  quiet_ = {};
  round_trip_ = echo_held_ = {};
  missed_ = 0;
  owes_answer_ = true;
}

std::optional<Probe> Peer::poll(const Local& local, Duration period, Instant now) {
  if (now >= tick_at_) {
    tick_at_ = now + period;
    spare_probes_ = 4;
    reachable_ = now - proven_at_ < 2 * token(local);
    missed_ = missed_ << 1 | (link_failed(local, period, now) ? 1 : 0);
    health_.tick(local.settings, period, loaded_round_trip(), local.loads, now);
    return make_probe(local, period, now);
  }
  const bool news =
      evenly_used(local) != last_sent_.sending || refused_here(local) != last_sent_.refused ||
      local.admin_states != last_sent_.admin_states || local.packet_size != last_sent_.packet_size;
  if (!(news || owes_answer_) || spare_probes_ == 0) return {};
  --spare_probes_;
  return make_probe(local, period, now);
}

Probe Peer::make_probe(const Local& local, Duration period, Instant now) {
  owes_answer_ = false;
  // Rounds must rise even if we forget this peer and learn it again, and the clock outruns them.
  if (last_sent_.round == 0)
    last_sent_.round = static_cast<std::uint64_t>(now.time_since_epoch().count());
  const NetworkSet ours = local.settings.in_use();
  const NetworkSet even = evenly_used(local);
  last_sent_ = {.style = local.settings.style,
                .networks = static_cast<std::uint8_t>(local.settings.networks),
                .sending = even,
                .refused = refused_here(local),
                .reachable = reachable_,
                .round = last_sent_.round + 1,
                .stamp = now,
                .token = local.token,
                .admin_states = local.admin_states,
                .admitted = admitted_,
                .candidate = candidate_,
                .candidate_stamp = candidate_stamp_,
                .capabilities = local.capabilities,
                .period = period,
                .limited = usable(local) - even,
                .behind = health_.pace().behind() & ours,
                .slow = health_.pace().slow() & ours,
                .lossy = health_.pace().lossy() & ours,
                .stalled = health_.stalled() & ours,
                .lacks_beacons = beacon_overdue(now),
                .packet_max = static_cast<std::uint16_t>(local.packet_max),
                .packet_size = static_cast<std::uint16_t>(local.packet_size)};
  for (std::size_t network = 0; network < max_networks; ++network) {
    const Heard& heard = heard_[network];
    if (heard.at != long_ago) last_sent_.echoes[network] = {heard.stamp, now - heard.at};
  }
  return last_sent_;
}

Instant Peer::in_contact_at(const Local& local) const {
  // Beacons may be sparser than probes, and release 1 allows them half a `token` more.
  const Duration grace = token(local) / (capabilities_.is_release_1() ? 2 : 10);
  return std::min(probed_at(), health_.beacons().last() + grace);
}

NetworkSet Peer::take_pace_changes() {
  NetworkSet changed;
  for (std::size_t network = 0; network < max_networks; ++network) {
    const bool slow = reachable_ && (health_.pace().slow() | report_.slow).contains(network);
    changed.set(network, std::exchange(paths_[network].slow, slow) != slow);
  }
  return changed;
}

NetworkSet Peer::routable(const Local& local) const {
  const NetworkSet all = usable(local);
  return (all - report_.stalled).empty() ? all : all - report_.stalled;
}

NetworkSet Peer::evenly_used(const Local& local) const {
  const NetworkSet all = routable(local);
  return (all - local.limited).empty() ? all : all - local.limited;
}

bool Peer::take_beacons_missing() {
  const bool missing = reachable_ && health_.beacons().all_missing();
  return !std::exchange(beacons_missing_, missing) && missing;
}

// A node refuses the networks that it does not have, too.
NetworkSet Peer::refused_there() const {
  if (report_.networks == 0) return {};
  return report_.refused | (NetworkSet::first(max_networks) - NetworkSet::first(report_.networks));
}

NetworkSet Peer::refused_here(const Local& local) const {
  return (health_.marked() | local.down | local.settings.unused) &
         NetworkSet::first(local.settings.networks);
}

// Each restriction gives way, the weakest first, rather than leave no network at all.
NetworkSet Peer::usable(const Local& local) const {
  const NetworkSet possible = addressed_ - local.down;
  const NetworkSet heard = possible - refused_there();
  const NetworkSet allowed = heard - local.disabled();
  for (const NetworkSet networks : {allowed - health_.marked(), allowed, heard, possible}) {
    if (!networks.empty()) return networks;
  }
  return addressed_;
}

Reason Peer::current_reason(const Local& local, std::size_t network) const {
  if (local.down.contains(network)) return Reason::link_down;
  const bool cut_off = !reachable_ || !addressed_.contains(network);
  if ((cut_off || health_.marked().contains(network)) && health_.only_small_frames(network)) {
    return Reason::frames_too_large;
  }
  if (cut_off) return Reason::silent;
  if (local.admin_states[network].disabled()) {
    return usable(local).contains(network) ? Reason::last_resort : Reason::disabled;
  }
  if (refused_there().contains(network) && !health_.marked().contains(network))
    return Reason::marked_by_peer;
  return health_.reason(network);
}

NetworkSet Peer::update_status(const Local& local, Instant now) {
  NetworkSet changed;
  for (const std::size_t network : local.settings.in_use()) {
    PathStatus& path = paths_[network];
    const Reason reason = current_reason(local, network);
    if (reason == path.reason) continue;
    if (is_fault(reason) && !is_fault(path.reason)) ++path.faults;
    path.reason = reason;
    path.changed = now;
    changed.set(network);
  }
  return changed;
}

PathStatus Peer::status(std::size_t network) const {
  PathStatus status = paths_[network];
  health_.report(network, status);
  if (!reachable_) status.loss = 1;
  return status;
}

}  // namespace rondo::rrp
