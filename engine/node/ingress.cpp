#include "engine/node/ingress.hpp"

namespace rondo::engine {
namespace {

Drop drop_for(Refusal refusal) {
  switch (refusal) {
    case Refusal::other_version:
      return Drop::other_version;
    case Refusal::other_cluster:
      return Drop::other_cluster;
    case Refusal::bad_checksum:
      return Drop::bad_checksum;
    case Refusal::not_sealed:
      return Drop::not_sealed;
    case Refusal::sealed:
      return Drop::sealed;
    case Refusal::wrong_key:
      return Drop::wrong_key;
    case Refusal::too_large:
      return Drop::other_settings;
    case Refusal::malformed:
      break;
  }
  return Drop::malformed;
}

}  // namespace

Ingress::Ingress(Envelope& envelope, AddressBook& book, rrp::Redundancy& rrp)
    : envelope_(envelope),
      book_(book),
      rrp_(rrp),
      windows_(envelope.sealed() ? rrp::max_peers : 0) {}

// Its callees are inlined, so that their variants and optionals need not pass through memory.
[[gnu::flatten, gnu::hot]] Ingress::Result Ingress::take(std::size_t network,
                                                         const drivers::Endpoint& source,
                                                         Bytes datagram, bool verified,
                                                         Instant now) {
  const auto dropped = [&](Drop why, srp::NodeId claimed) {
    return Dropped{why, static_cast<std::uint8_t>(network), claimed, source};
  };
  const bool filtered = !verified && rrp_.local().settings.in_use().size() > 1;
  const std::optional<Opened> copy = filtered ? copies_.find(network, datagram) : std::nullopt;
  const auto opening = copy ? *copy : envelope_.open(datagram, verified);
  if (const auto* refusal = std::get_if<Refusal>(&opening)) {
    return dropped(drop_for(*refusal), srp::NodeId::nobody);
  }
  const auto& opened = std::get<Opened>(opening);
  const Identity& self = envelope_.identity();
  if (opened.sender == srp::NodeId::nobody || opened.incarnation == srp::Incarnation::none ||
      (opened.body.empty() && !copy)) {
    return dropped(Drop::malformed, opened.sender);
  }
  if (opened.sender == self.node) {
    if (opened.incarnation == self.incarnation) return Ignored{};
    return dropped(Drop::duplicate_id, opened.sender);
  }

  const auto identity = book_.identify(network, source, opened.sender, opened.incarnation);
  if (const auto* why = std::get_if<Drop>(&identity)) return dropped(*why, opened.sender);
  const std::size_t slot = std::get<std::size_t>(identity);

  const bool probe = rrp::is_probe(opened.body);
  const rrp::Traffic traffic = copy ? rrp::Traffic::message : rrp::traffic_of(opened.body);
  const auto why = probe ? take_probe(slot, network, opened, now)
                         : take_packet(slot, network, opened, traffic, now);
  if (why) return dropped(*why, opened.sender);
  if (copy) return Duplicate{};
  // A token's copies are looked at, so one that rides with a message must not be filtered.
  if (filtered && srp::kind_of(opened.body) == srp::Kind::message)
    copies_.remember(network, datagram, opened);
  return Admitted{slot, opened.sender, probe ? Bytes{} : opened.body};
}

std::optional<Drop> Ingress::take_probe(std::size_t slot, std::size_t network, const Opened& opened,
                                        Instant now) {
  auto probe = rrp::decode_probe(opened.body);
  if (!probe) return Drop::malformed;
  // Release 1 does not say, and its probes are as large as it takes.
  if (probe->packet_max == 0) probe->packet_max = static_cast<std::uint16_t>(opened.body.size());
  if (std::min<std::size_t>(probe->packet_max, opened.body.size()) < srp::control_packet_max)
    return Drop::malformed;
  if (!rrp_.agrees_with(slot, *probe, now)) return Drop::other_settings;
  if (rrp_.peer(slot).incarnation() == opened.incarnation) {
    if (const auto why = check_replay(slot, network, opened)) return why;
  }
  const rrp::Probed probed = rrp_.on_probe(slot, network, opened.incarnation, *probe, now);
  if (probed == rrp::Probed::unproven || !rrp_.peer(slot).reachable()) return Drop::unproven;
  if (probed == rrp::Probed::admitted && !windows_.empty()) {
    for (ReplayWindow& window : windows_[slot]) window.start_at(opened.counter);
    return check_replay(slot, network, opened);
  }
  return {};
}

std::optional<Drop> Ingress::take_packet(std::size_t slot, std::size_t network,
                                         const Opened& opened, rrp::Traffic traffic, Instant now) {
  const rrp::Peer& peer = rrp_.peer(slot);
  if (!peer.reachable()) {
    rrp_.on_packet(slot, network, rrp::Traffic::other, now);  // Evidence that small frames pass.
    return Drop::unproven;
  }
  if (peer.incarnation() != opened.incarnation) return Drop::unproven;
  if (const auto why = check_replay(slot, network, opened)) return why;
  rrp_.on_packet(slot, network, traffic, now);
  return {};
}

std::optional<Drop> Ingress::check_replay(std::size_t slot, std::size_t network,
                                          const Opened& opened) {
  if (windows_.empty()) return {};
  const auto verdict = windows_[slot][network].check(opened.counter);
  if (verdict == ReplayWindow::Verdict::fresh) return {};
  return verdict == ReplayWindow::Verdict::replayed ? Drop::replayed : Drop::unproven;
}

}  // namespace rondo::engine
