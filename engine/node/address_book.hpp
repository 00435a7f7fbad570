#pragma once

#include <optional>
#include <variant>

#include "engine/node/settings.hpp"
#include "engine/node/status.hpp"
#include "rrp/redundancy.hpp"

namespace rondo::engine {

// Which node has which addresses. Each peer has a slot, by which RRP knows it; the book tells
// RRP as slots fill and empty. An id is tied to its addresses, and the incumbent keeps both.
class AddressBook {
 public:
  AddressBook(const NodeSettings& settings, rrp::Redundancy& rrp);

  // Nodes that stay keep their slots.
  void reconfigure(const NodeSettings& settings);

  // The sender's slot, learnt if it may be. `id` is not `nobody`.
  std::variant<std::size_t, Drop> identify(std::size_t network, const drivers::Endpoint& source,
                                           srp::NodeId id, srp::Incarnation incarnation);

  std::optional<std::size_t> find(srp::NodeId id) const {
    if (ids_[last_found_] == id && rrp_.peers().contains(last_found_)) return last_found_;
    for (const std::size_t slot : rrp_.peers()) {
      if (ids_[slot] == id) return last_found_ = slot;
    }
    return {};
  }
  srp::NodeId id(std::size_t slot) const { return ids_[slot]; }
  const drivers::Endpoint& address(std::size_t slot, std::size_t network) const {
    return entries_[slot].addresses[network];
  }
  bool addressed(std::size_t slot, std::size_t network) const {
    return address(slot, network).port != 0;
  }

 private:
  struct Entry {
    std::array<drivers::Endpoint, rrp::max_networks> addresses{};
    bool listed = false;
    bool fixed_id = false;
  };

  std::optional<std::size_t> find(std::size_t network, const drivers::Endpoint& source) const;
  std::optional<std::size_t> find(const ListedNode& node) const;
  std::optional<std::size_t> free_slot();
  bool is_learnt(std::size_t slot, std::size_t network) const {
    return !entries_[slot].listed || learnt_.contains(network);
  }
  void follow_port(std::size_t slot, std::size_t network, const drivers::Endpoint& source,
                   srp::Incarnation incarnation);
  bool may_learn(std::size_t slot, std::size_t network, srp::Incarnation incarnation) const;
  std::size_t learn(std::size_t slot, std::size_t network, const drivers::Endpoint& source,
                    srp::NodeId id);
  bool alive(std::size_t slot) const { return rrp_.peer(slot).reachable(); }
  void publish(std::size_t slot);
  void release(std::size_t slot);

  rrp::Redundancy& rrp_;
  bool open_ = false;
  rrp::NetworkSet learnt_;
  std::size_t last_ = 0;  // Packets come in bursts from one sender, whatever the size of the ring.
  mutable std::size_t last_found_ = 0;  // And most go to the successor.
  std::array<srp::NodeId, rrp::max_peers> ids_{};
  std::array<Entry, rrp::max_peers> entries_{};
};

}  // namespace rondo::engine
