#include "drivers/ip/neighbours.hpp"

#include <algorithm>
#include <utility>

#include "drivers/single_frames.hpp"

namespace rondo::drivers::ip {

Neighbours::Neighbours(Framer& framer, std::size_t datagram_max, bool notices,
                       PortCounters& counters)
    : framer_(framer), counters_(counters), notices_(notices), held_(held_max) {
  entries_.reserve(capacity);
  for (Held& held : held_) held.payload.reserve(datagram_max);
}

template <class Predicate>
void Neighbours::release_if(Predicate done) {
  std::size_t kept = 0;
  for (Held& held : std::span(held_).first(held_count_)) {
    if (done(held)) continue;
    if (&held != &held_[kept]) std::swap(held, held_[kept]);
    ++kept;
  }
  held_count_ = kept;
}

std::optional<Mac> Neighbours::resolve(Ipv4 hop, const Endpoint& destination, Octets payload,
                                       Time now) {
  Entry* known = find(hop);
  Entry& entry = known != nullptr ? *known : add(hop);
  entry.wanted = true;
  entry.used = now;
  if (entry.mac) {
    notify_if_due(entry, destination, now);
  } else {
    hold(hop, destination, payload, now);
    ask_if_due(entry, now);
  }
  return entry.mac;
}

void Neighbours::learn(Ipv4 address, const Mac& mac, bool to_us, Time now) {
  Entry* known = find(address);
  if (known == nullptr && !to_us) return;
  Entry& entry = known != nullptr ? *known : add(address);
  entry.mac = mac;
  entry.ask_at = now + refresh;
  entry.retry = retry_first;
  release_if([&](const Held& held) {
    if (held.hop != address) return false;
    notify_if_due(entry, held.destination, now);
    framer_.udp(mac, held.destination, held.payload);
    return true;
  });
}

void Neighbours::maintain(Time now) {
  release_if([&](const Held& held) {
    const bool stale = now - held.since >= hold_time;
    if (stale) ++counters_.tx_unresolved;
    if (Entry* entry = find(held.hop); entry != nullptr && !stale) entry->wanted = true;
    return stale;
  });
  for (Entry& entry : entries_) ask_if_due(entry, now);
}

void Neighbours::doubt_all() {
  for (Entry& entry : entries_) {
    entry.ask_at = {};
    entry.retry = retry_first;
  }
}

Neighbours::Entry* Neighbours::find(Ipv4 address) {
  for (Entry& entry : entries_) {
    if (entry.address == address) return &entry;
  }
  return nullptr;
}

// Entries that we never sent to go first, so strangers cannot push a peer out.
Neighbours::Entry& Neighbours::add(Ipv4 address) {
  if (entries_.size() < capacity) return entries_.emplace_back(Entry{.address = address});
  const auto older = [](const Entry& a, const Entry& b) { return a.used < b.used; };
  return *std::min_element(entries_.begin(), entries_.end(), older) = {.address = address};
}

void Neighbours::ask_if_due(Entry& entry, Time now) {
  if (!entry.wanted || now < entry.ask_at) return;
  framer_.arp_request(entry.address);
  entry.wanted = false;
  entry.ask_at = now + entry.retry;
  entry.retry = std::min(2 * entry.retry, retry_last);
}

void Neighbours::notify_if_due(Entry& entry, const Endpoint& destination, Time now) {
  if (!notices_ || now < entry.notice_at) return;
  entry.notice_at = now + single_frames::repeat;
  framer_.udp(*entry.mac, destination, single_frames::notice);
}

// When there is no room, the oldest goes: this hop's own if it has had its share.
void Neighbours::hold(Ipv4 hop, const Endpoint& destination, Octets payload, Time now) {
  const auto waiting = std::span(held_).first(held_count_);
  const auto same_hop = [hop](const Held& held) { return held.hop == hop; };
  const bool had_share = std::count_if(waiting.begin(), waiting.end(), same_hop) == held_per_hop;
  if (had_share || held_count_ == held_max) {
    ++counters_.tx_unresolved;
    bool looking = true;
    release_if([&](const Held& held) {
      return (!had_share || same_hop(held)) && std::exchange(looking, false);
    });
  }
  Held& held = held_[held_count_++];
  held.hop = hop;
  held.destination = destination;
  held.since = now;
  held.payload.assign(payload.begin(), payload.end());
}

}  // namespace rondo::drivers::ip
