#include "tests/sim/network.hpp"

#include "engine/seal/crc32c.hpp"

namespace rondo::sim {

Bytes Packet::part(srp::Kind kind) const {
  if (srp::kind_of(body()) == kind) return body();
  const auto both = srp::decode_piggyback(body());
  if (both && kind == srp::Kind::message) return both->message;
  return both && kind == srp::Kind::token ? both->token : Bytes{};
}

std::vector<std::byte> Packet::with_body(Bytes other) const {
  std::vector<std::byte> forged(datagram.size() - body().size() + other.size());
  Writer out{forged};
  out.put_bytes({datagram.begin(), body().begin()});
  out.put_bytes(other);
  out.put(engine::crc32c(out.written()));
  return forged;
}

Network::Network(std::size_t machines, std::size_t networks, const Link& link, std::uint64_t seed)
    : machines_(machines),
      networks_(networks),
      random_(seed),
      links_(networks * machines * machines, link),
      queues_(networks * (machines + 1)),
      uplinks_(queues_.size()) {
  keep_as_sound();
}

Link& Network::link(std::size_t network, Machine from, Machine to) {
  return links_.at((network * machines_ + from - 1) * machines_ + to - 1);
}

void Network::change(std::size_t network, Machine from, Machine to,
                     const std::function<void(Link&)>& change) {
  const auto matches = [](std::size_t pattern, std::size_t value) {
    return pattern == any || pattern == value;
  };
  for (std::size_t r = 0; r < networks_; ++r) {
    for (Machine a = 1; a <= machines_; ++a) {
      for (Machine b = 1; b <= machines_; ++b) {
        if (matches(network, r) && matches(from, a) && matches(to, b)) change(link(r, a, b));
      }
    }
  }
}

void Network::cut(std::size_t network, Machine from, Machine to, bool cut) {
  change(network, from, to, [cut](Link& link) { link.cut = cut; });
}

void Network::separate(Machine a, Machine b, bool cut) {
  this->cut(any, a, b, cut);
  this->cut(any, b, a, cut);
}

void Network::keep_as_sound() {
  sound_links_ = links_;
  sound_queues_ = queues_;
}

void Network::mend(std::size_t network, Machine from, Machine to) {
  change(network, from, to, [this](Link& link) { link = sound_links_[&link - links_.data()]; });
}

void Network::heal() {
  links_ = sound_links_;
  queues_ = sound_queues_;
  filter = nullptr;
}

void Network::send(const Packet& packet, Instant now) {
  const Fate fate = filter ? filter(packet) : Fate{};
  const Link& way = link(packet.network, packet.from, packet.to);
  if (fate.drop || way.cut || packet.datagram.size() > way.size_max) return;
  if ((packet.multicast && !way.passes_multicast) || random_.chance(way.loss)) return;

  const Instant passed = queue(packet.network, packet.to).pass(packet.datagram.size(), now);
  if (passed == never) return;

  const Instant arrival =
      passed + way.delay + fate.delay + (packet.multicast ? way.multicast_lag : 0ns);
  Payload& payload = load(packet, arrival + random_.up_to(way.jitter));
  if (random_.chance(way.corruption)) {
    payload.bytes[random_.below(payload.bytes.size())] ^=
        static_cast<std::byte>(random_.between(1, 255));
    if (random_.chance(0.3)) payload.bytes.resize(random_.below(payload.bytes.size()));
  }
  if (random_.chance(way.duplication)) load(packet, arrival + random_.up_to(20 * way.delay));
}

void Network::inject(const Packet& packet, Instant arrival) { load(packet, arrival); }

Network::Payload& Network::load(const Packet& packet, Instant arrival) {
  if (spare_.empty()) {
    spare_.push_back(payloads_.size());
    payloads_.emplace_back();
  }
  flights_.push({arrival, order_++, spare_.back()});
  Payload& payload = payloads_[spare_.back()];
  spare_.pop_back();
  payload.packet = packet;
  payload.sent = true;
  payload.bytes.assign(packet.datagram.begin(), packet.datagram.end());
  return payload;
}

const Packet* Network::arrive() {
  const auto [now, order, index] = flights_.top();
  flights_.pop();
  if (arrived_) spare_.push_back(*arrived_);
  arrived_ = index;
  arrived_packet_ = payloads_[index].packet;
  arrived_packet_.datagram = payloads_[index].bytes;
  if (payloads_[index].sent) return &arrived_packet_;
  send(arrived_packet_, now);
  return nullptr;
}

}  // namespace rondo::sim
