#pragma once

// Knows a message's copy from another network by its two ends, so that it need not be checksummed
// or decrypted only to be dropped. The head has the sender and the message's number or the seal's
// counter, and the tail has the checksum or the tag.
//
// Nothing is taken from a copy but that its network brought it, and a forger could show as much by
// replaying the first. Each network's copy is known once, so a message that is sent again because
// the first was of no use gets through.

#include <array>
#include <optional>

#include "engine/seal/envelope.hpp"
#include "rrp/settings.hpp"

namespace rondo::engine {

class CopyFilter {
 public:
  // What the first was opened to, less its body.
  std::optional<Opened> find(std::size_t network, Bytes datagram) {
    if (datagram.size() < least_size) return {};
    const std::uint32_t tail = tail_of(datagram);
    const std::size_t index = indexes_[tail % indexes_.size()];
    Entry& entry = entries_[index];
    if (tails_[index] != tail || entry.size != datagram.size() ||
        entry.networks.contains(network) || entry.head != Reader{datagram}.get<Head>()) {
      return {};
    }
    entry.networks.set(network);
    return Opened{entry.sender, entry.incarnation, entry.counter};
  }

  void remember(std::size_t network, Bytes datagram, const Opened& opened) {
    if (datagram.size() < least_size) return;
    const std::uint32_t tail = tail_of(datagram);
    const std::size_t index = network * per_network + remembered_[network]++ % per_network;
    indexes_[tail % indexes_.size()] = static_cast<std::uint16_t>(index);
    tails_[index] = tail;
    // Field by field, since a whole entry would be built on the stack and then copied.
    Entry& entry = entries_[index];
    std::memcpy(entry.head.data(), datagram.data(), sizeof entry.head);
    entry.incarnation = opened.incarnation;
    entry.counter = opened.counter;
    entry.sender = opened.sender;
    entry.size = static_cast<std::uint32_t>(datagram.size());
    entry.networks = rrp::NetworkSet::of(network);
  }

 private:
  using Head = std::array<std::uint64_t, 7>;
  static constexpr std::size_t least_size = 64;
  static constexpr std::size_t per_network = 256;
  static constexpr std::size_t capacity = per_network * rrp::max_networks;

  struct Entry {
    Head head{};
    srp::Incarnation incarnation{};
    std::uint64_t counter = 0;
    srp::NodeId sender{};
    std::uint32_t size = 0;
    rrp::NetworkSet networks;
  };

  static std::uint32_t tail_of(Bytes datagram) {
    return Reader{datagram.last(sizeof(std::uint32_t))}.get<std::uint32_t>();
  }

  // Entries are used in turn, since copies come in the same order and so find them prefetched. Each
  // network has its own, or a copy that came too late would push out the entry for the next.
  std::array<std::size_t, rrp::max_networks> remembered_{};
  std::array<std::uint16_t, 8 * per_network> indexes_{};  // By the tail's last bits.
  // The tails lie apart, so that they stay in the cache and a first copy waits for no entry.
  std::array<std::uint32_t, capacity> tails_{};
  std::array<Entry, capacity> entries_{};
};

}  // namespace rondo::engine
