#pragma once

#include <optional>
#include <vector>

#include "drivers/ip/framer.hpp"
#include "drivers/port.hpp"

namespace rondo::drivers::ip {

// The ARP cache, and the datagrams that wait on it. An address once learnt stays in use until
// another replaces it, so a lost refresh never interrupts traffic.
class Neighbours {
 public:
  static constexpr std::size_t capacity = 128;
  static constexpr std::size_t held_max = 64;
  static constexpr std::size_t held_per_hop = 16;
  static constexpr std::chrono::seconds hold_time{1};
  static constexpr std::chrono::seconds refresh{15};
  static constexpr std::chrono::milliseconds retry_first{50};
  static constexpr std::chrono::milliseconds retry_last{1000};

  // With `notices`, each neighbour in use is kept told to send single frames.
  Neighbours(Framer& framer, std::size_t datagram_max, bool notices, PortCounters& counters);

  // The hop's address, for a datagram that the caller then sends. If there is none yet, the
  // datagram is held until there is.
  std::optional<Mac> resolve(Ipv4 hop, const Endpoint& destination, Octets payload, Time now);
  // A stranger gets an entry only if it was speaking `to_us`.
  void learn(Ipv4 address, const Mac& mac, bool to_us, Time now);
  void maintain(Time now);
  // The cable may now lead somewhere else.
  void doubt_all();

 private:
  struct Entry {
    Ipv4 address = 0;
    std::optional<Mac> mac;
    bool wanted = false;  // Sent to since we last asked.
    Time used;
    Time ask_at;
    Time notice_at;
    std::chrono::milliseconds retry = retry_first;
  };

  struct Held {
    Ipv4 hop = 0;
    Endpoint destination;
    Time since;
    std::vector<std::byte> payload;  // Its capacity is reserved, and moves with it.
  };

  Entry* find(Ipv4 address);
  Entry& add(Ipv4 address);
  void ask_if_due(Entry& entry, Time now);
  void notify_if_due(Entry& entry, const Endpoint& destination, Time now);
  void hold(Ipv4 hop, const Endpoint& destination, Octets payload, Time now);
  template <class Predicate>
  void release_if(Predicate done);

  Framer& framer_;
  PortCounters& counters_;
  bool notices_;
  std::vector<Entry> entries_;
  std::vector<Held> held_;  // The first `held_count_`, oldest first.
  std::size_t held_count_ = 0;
};

}  // namespace rondo::drivers::ip
