#include "rrp/redundancy.hpp"

namespace rondo::rrp {

Redundancy::Redundancy(const Settings& settings, Duration token, srp::Incarnation incarnation,
                       const srp::Capabilities& capabilities)
    : local_{settings, token, incarnation, capabilities}, router_(settings) {
  update_routes();
}

void Redundancy::reconfigure(const Settings& settings, Duration token) {
  const NetworkSet added = settings.in_use() - local_.settings.in_use();
  for (const std::size_t network : added) network_reasons_[network] = Reason::none;
  local_.settings = settings;
  local_.token = token;
  router_.reconfigure(settings);
  for (const std::size_t peer : known_) {
    peers_[peer].restart_period();
    for (const std::size_t network : added) peers_[peer].clear_fault(network, Reason::none, now_);
  }
  budgets_due_ = long_ago;
  touch(known_);
}

// Probes go out and health is judged once a period.
Duration Redundancy::period() const {
  return std::clamp(local_.settings.token_expired_timeout, local_.token / 100, local_.token / 10);
}

void Redundancy::touch(PeerSet peers) {
  touched_ = touched_ | peers;
  deadline_ = long_ago;
}

void Redundancy::set_addressed(std::size_t peer, NetworkSet networks) {
  known_.set(peer);
  peers_[peer].set_addressed(networks);
  touch(PeerSet::of(peer));
}

void Redundancy::forget(std::size_t peer) {
  known_.set(peer, false);
  members_.set(peer, false);
  peers_[peer] = {};
  routable_[peer] = {};
  touch({});
  update_routes();
}

void Redundancy::set_members(PeerSet members) {
  members_ = members;
  update_routes();
}

void Redundancy::set_link(std::size_t network, bool up) {
  if (local_.down.contains(network) != up) return;
  local_.down.set(network, !up);
  touch(known_);
}

void Redundancy::set_enabled(std::size_t network, bool enabled, Instant now) {
  apply_admin_state(network, local_.admin_states[network].next(!enabled), now);
}

void Redundancy::apply_admin_state(std::size_t network, AdminState state, Instant now) {
  if (state <= local_.admin_states[network]) return;
  local_.admin_states[network] = state;
  if (!state.disabled()) {
    for (const std::size_t peer : known_) peers_[peer].clear_fault(network, Reason::enabled, now);
  }
  touch(known_);
}

// Release 1 admits only a peer with its own networks and style. With one network every style is
// the same. It also ignores probes of any size but its own, so a node that would make ours shrink
// would cost us that peer.
bool Redundancy::agrees_with(std::size_t sender, const Probe& probe, Instant now) const {
  // One that takes all that we do suits every peer, which spares a look at each.
  const bool takes_less = probe.packet_max < local_.packet_max;
  for (const std::size_t index : takes_less ? known_ - PeerSet::of(sender) : PeerSet{}) {
    const Peer& other = peers_[index];
    const bool fixed_size = other.reachable() && other.capabilities().is_release_1();
    if (fixed_size && probe.packet_max < other.packet_max(local_, now)) return false;
  }
  if (!probe.capabilities.is_release_1()) return true;
  return probe.networks == local_.settings.networks &&
         (probe.networks == 1 || probe.style == local_.settings.style);
}

std::size_t Redundancy::choose_packet_size(Instant now) {
  // A member needs every message, however long it has been silent.
  for (const std::size_t peer : members_) peers_[peer].keep_packet_max(now);
  std::size_t size = local_.packet_max;
  for (const std::size_t peer : known_) size = std::min(size, peers_[peer].packet_max(local_, now));
  if (std::exchange(local_.packet_size, size) != size) touch(known_);
  return size;
}

bool Redundancy::members_send_at_most(std::size_t size) const {
  for (const std::size_t peer : members_) {
    if (peers_[peer].packet_size() > size) return false;
  }
  return true;
}

Probed Redundancy::on_probe(std::size_t peer, std::size_t network, srp::Incarnation from,
                            const Probe& probe, Instant now) {
  const Probed result = peers_[peer].on_probe(local_, network, from, probe, now);
  touch(PeerSet::of(peer));
  if (result == Probed::unproven) return result;
  for (std::size_t each = 0; each < local_.settings.networks; ++each) {
    apply_admin_state(each, probe.admin_states[each], now);
  }
  return result;
}

void Redundancy::tick_budgets(Duration rotation, Instant now) {
  budgets_due_ = local_.settings.in_use().size() > 1 ? now + period() : never;
  local_.loads = {};
  for (const std::size_t peer : members_) peers_[peer].add_load_to(local_.loads);
  router_.tick({period(), rotation});
}

void Redundancy::update_routes() {
  std::array<PeerSet, max_networks> reach{};
  NetworkSet behind;
  NetworkSet lossy;
  skew_ = {};
  copies_differ_ = false;
  for (const std::size_t peer : members_) {
    for (const std::size_t network : routable_[peer]) reach[network].set(peer);
    behind = behind | (peers_[peer].behind() & routable_[peer]);
    lossy = lossy | (peers_[peer].lossy() & routable_[peer]);
    skew_ = std::max(skew_, peers_[peer].skew());
    copies_differ_ = copies_differ_ || copies_from(peer) != router_.copies();
  }
  router_.set_reach(reach, behind, lossy);
  if (std::exchange(local_.limited, router_.limited()) != router_.limited()) touch(known_);
}

Reason Redundancy::current_reason(std::size_t network) const {
  if (local_.down.contains(network)) return Reason::link_down;
  if (local_.admin_states[network].disabled()) return Reason::disabled;
  const Reason last = network_reasons_[network];
  const Reason in_use = is_fault(last) ? Reason::recovered : last;
  Reason fault = Reason::none;
  for (const std::size_t index : known_) {
    const Peer& peer = peers_[index];
    if (!peer.reachable()) continue;
    if (!is_fault(peer.reason(network))) return in_use;
    if (fault == Reason::none || peer.reason(network) == last) fault = peer.reason(network);
  }
  return is_fault(fault) ? fault : in_use;
}

void Redundancy::on_new_token(std::size_t peer, std::size_t network, Instant now) {
  token_ = {now, peer, NetworkSet::of(network)};
}

std::size_t Redundancy::copies_from(std::size_t peer) const {
  return copies_for(peers_[peer].style(), local_.settings);
}

NetworkSet Redundancy::awaited_copies() const {
  if (token_.copies.size() >= copies_from(token_.peer)) return {};
  const Peer& peer = peers_[token_.peer];
  const bool strict = local_.settings.token_wait == TokenWait::strict;
  NetworkSet awaited = peer.incoming(local_) - token_.copies;
  if (strict) return awaited;
  for (const std::size_t network : awaited) awaited.set(network, !peer.far(network));
  return awaited - peer.quiet();
}

Instant Redundancy::token_due(bool awaits_messages) const {
  const Settings& settings = local_.settings;
  if (token_.since == long_ago || settings.in_use().size() == 1)
    return long_ago;  // Or SRP made it itself.
  const bool strict = settings.token_wait == TokenWait::strict;
  if (!strict && !awaits_messages) return long_ago;

  // Even if every hop waits this long, the token is round well within its timeout.
  const Duration longest = std::min(settings.token_expired_timeout,
                                    local_.token / (4 * static_cast<long>(members_.size() + 1)));
  const bool incomplete = !awaited_copies().empty();
  if (incomplete && strict) return token_.since + longest;
  const bool overtaken = awaits_messages && spreads_messages();
  if (!overtaken && !incomplete) return long_ago;
  // A copy comes from the predecessor, and a message from any member.
  const Duration skew = std::max(peers_[token_.peer].skew(), overtaken ? skew_ : 0ns);
  return token_.since + std::min<Duration>(2 * skew + 20us, longest);
}

void Redundancy::on_token_passed() {
  const bool waited = token_.since != long_ago && now_ > token_.since;
  if (waited && peers_[token_.peer].style() == Style::active && now_ >= token_due(true)) {
    peers_[token_.peer].set_quiet(awaited_copies());
  }
  token_.since = long_ago;
}

}  // namespace rondo::rrp
