#pragma once

#include <functional>
#include <limits>
#include <optional>
#include <queue>
#include <vector>

#include "srp/wire.hpp"
#include "tests/sim/random.hpp"

namespace rondo::sim {

// A machine's number, from 1. It is its node id too, unless a test says otherwise.
using Machine = std::size_t;

// One direction between two machines on one network.
struct Link {
  Duration delay = 10us;
  Duration jitter{};  // Reorders.
  Duration multicast_lag{};
  double loss = 0;
  double duplication = 0;
  double corruption = 0;
  std::size_t size_max = std::numeric_limits<std::size_t>::max();
  bool cut = false;
  bool passes_multicast = true;
};

// A tail-drop queue on one network: the switch's in front of a machine, or the machine's own.
struct Queue {
  Duration per_packet{};
  double megabits = 0;  // A second. Zero is no limit.
  std::size_t capacity = 1024;
  Instant busy_until = long_ago;

  Duration time_for(std::size_t size) const {
    constexpr std::size_t framing = 66;
    if (megabits == 0) return per_packet;
    return per_packet +
           Duration{static_cast<long>(static_cast<double>(size + framing) * 8e3 / megabits)};
  }
  // In full frames.
  std::size_t room(Instant now) const {
    const Duration each = time_for(1472);
    if (each == 0ns || busy_until <= now) return capacity;
    return capacity - std::min<std::size_t>((busy_until - now + each - 1ns) / each, capacity);
  }
  // When the packet has left the queue, or `never` if it is full.
  Instant pass(std::size_t size, Instant now) {
    if (room(now) == 0) return never;
    return busy_until = std::max(now, busy_until) + time_for(size);
  }
};

struct Packet {
  std::size_t network;
  Machine from;
  Machine to;
  bool multicast;
  Bytes datagram;

  // These look inside, so they are for clusters that do not seal.
  Bytes body() const { return datagram.subspan(20, datagram.size() - 24); }
  // The packet of that kind which it is or holds, or else nothing.
  Bytes part(srp::Kind kind) const;
  bool is(srp::Kind kind) const { return !part(kind).empty(); }
  // The datagram with another body and a checksum to match, as a faulty peer would send it.
  std::vector<std::byte> with_body(Bytes other) const;
};

struct Fate {
  bool drop = false;
  Duration delay{};
};

class Network {
 public:
  Network(std::size_t machines, std::size_t networks, const Link& link, std::uint64_t seed);

  Link& link(std::size_t network, Machine from, Machine to);
  Queue& queue(std::size_t network, Machine to) { return queues_[network * (machines_ + 1) + to]; }
  // The cable out of a machine, which a multicast takes once and a unicast once for each copy.
  Queue& uplink(std::size_t network, Machine from) {
    return uplinks_[network * (machines_ + 1) + from];
  }

  // Calls `change` on the links that match; `any` matches all.
  static constexpr std::size_t any = std::numeric_limits<std::size_t>::max();
  void change(std::size_t network, Machine from, Machine to,
              const std::function<void(Link&)>& change);
  void cut(std::size_t network, Machine from, Machine to, bool cut = true);
  // Both ways, on every network.
  void separate(Machine a, Machine b, bool cut = true);
  // The links and queues as they now are become what heal() and mend() go back to.
  void keep_as_sound();
  void mend(std::size_t network, Machine from, Machine to);
  // Undoes every fault, and removes the filter.
  void heal();

  // Sees each packet before the link does.
  std::function<Fate(const Packet&)> filter;

  void send(const Packet& packet, Instant now);
  // It is still in its sender's queue until then, and must not yet take a place in the switch's.
  void send_later(const Packet& packet, Instant at) { load(packet, at).sent = false; }
  // Past the filter and the link.
  void inject(const Packet& packet, Instant arrival);

  Instant next_arrival() const { return flights_.empty() ? never : flights_.top().arrival; }
  // Valid until the next call. Nothing if it has only reached the switch.
  const Packet* arrive();

 private:
  struct Flight {
    Instant arrival;
    std::uint64_t order;
    std::size_t payload;

    // One wide comparison, since the processor cannot guess the branches of two.
    __int128 key() const { return __int128{arrival.time_since_epoch().count()} << 64 | order; }
    bool operator<(const Flight& other) const { return key() > other.key(); }
  };
  struct Payload {
    Packet packet;
    std::vector<std::byte> bytes;
    bool sent = true;
  };

  Payload& load(const Packet& packet, Instant arrival);

  std::size_t machines_;
  std::size_t networks_;
  Random random_;
  std::vector<Link> links_;
  std::vector<Queue> queues_;
  std::vector<Queue> uplinks_;
  std::vector<Link> sound_links_;
  std::vector<Queue> sound_queues_;

  std::priority_queue<Flight> flights_;
  std::uint64_t order_ = 0;
  std::vector<Payload> payloads_;
  std::vector<std::size_t> spare_;
  std::optional<std::size_t> arrived_;  // The payload that the caller of arrive() still reads.
  Packet arrived_packet_{};
};

inline constexpr std::size_t any = Network::any;

}  // namespace rondo::sim
