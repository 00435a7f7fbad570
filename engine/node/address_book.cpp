#include "engine/node/address_book.hpp"

namespace rondo::engine {

AddressBook::AddressBook(const NodeSettings& settings, rrp::Redundancy& rrp) : rrp_(rrp) {
  reconfigure(settings);
}

void AddressBook::reconfigure(const NodeSettings& settings) {
  RONDO_ASSERT(settings.peers.size() <= rrp::max_peers);
  open_ = settings.open;
  learnt_ = settings.learnt;
  rrp::PeerSet staying;
  for (const ListedNode& node : settings.peers) {
    if (const auto slot = find(node)) staying.set(*slot);
  }
  for (const std::size_t slot : rrp_.peers() - staying) {
    if (entries_[slot].listed || !open_) release(slot);
  }
  for (const ListedNode& node : settings.peers) {
    const auto known = find(node);
    const auto slot = known ? known : free_slot();
    if (!slot) continue;  // Open membership has filled the cluster with live nodes.
    const bool fixed_id = node.id != srp::NodeId::nobody;
    Entry entry{node.addresses, true, fixed_id};
    for (const std::size_t network : learnt_) entry.addresses[network] = address(*slot, network);
    entries_[*slot] = entry;
    if (fixed_id) ids_[*slot] = node.id;
    publish(*slot);  // The slot is now taken.
  }
  const rrp::NetworkSet absent = rrp::NetworkSet::first(rrp::max_networks) - settings.rrp.in_use();
  for (const std::size_t slot : rrp_.peers()) {
    for (const std::size_t network : absent) entries_[slot].addresses[network] = {};
    publish(slot);
  }
}

std::variant<std::size_t, Drop> AddressBook::identify(std::size_t network,
                                                      const drivers::Endpoint& source,
                                                      srp::NodeId id,
                                                      srp::Incarnation incarnation) {
  const auto slot = ids_[last_] == id ? last_ : find(id);
  if (slot && address(*slot, network).ip == source.ip) {
    if (address(*slot, network).port != source.port)
      follow_port(*slot, network, source, incarnation);
    return last_ = *slot;
  }
  if (slot && may_learn(*slot, network, incarnation)) return learn(*slot, network, source, id);
  if (slot && is_learnt(*slot, network) && !addressed(*slot, network)) return Drop::unproven;
  if (slot && (entries_[*slot].fixed_id || alive(*slot))) return Drop::duplicate_id;

  const auto listed = find(network, source);
  if (listed ? entries_[*listed].fixed_id : !open_) return Drop::unlisted;
  if (listed && alive(*listed)) return Drop::unproven;  // Its last run has yet to lapse.

  // Whoever had this id has gone.
  if (slot && entries_[*slot].listed) ids_[*slot] = srp::NodeId::nobody;
  if (slot && !entries_[*slot].listed) release(*slot);
  if (listed) {
    ids_[*listed] = id;
    return *listed;
  }
  const auto fresh = free_slot();
  if (!fresh) return Drop::too_many_nodes;
  return learn(*fresh, network, source, id);
}

// A reload or a restart may move a node to another port, and only its packets tell of that.
void AddressBook::follow_port(std::size_t slot, std::size_t network,
                              const drivers::Endpoint& source, srp::Incarnation incarnation) {
  if (is_learnt(slot, network) && (!alive(slot) || rrp_.peer(slot).incarnation() == incarnation))
    learn(slot, network, source, ids_[slot]);
}

// Only the run that is alive may add an address, or replace one that has stopped working.
bool AddressBook::may_learn(std::size_t slot, std::size_t network,
                            srp::Incarnation incarnation) const {
  if (!is_learnt(slot, network)) return false;
  if (!alive(slot)) return !addressed(slot, network) || entries_[slot].listed;
  const rrp::Peer& peer = rrp_.peer(slot);
  return peer.incarnation() == incarnation &&
         (!addressed(slot, network) || rrp::is_fault(peer.reason(network)));
}

std::size_t AddressBook::learn(std::size_t slot, std::size_t network,
                               const drivers::Endpoint& source, srp::NodeId id) {
  ids_[slot] = id;
  entries_[slot].addresses[network] = source;
  publish(slot);
  return slot;
}

std::optional<std::size_t> AddressBook::find(std::size_t network,
                                             const drivers::Endpoint& source) const {
  for (const std::size_t slot : rrp_.peers()) {
    if (entries_[slot].listed && address(slot, network).ip == source.ip) return slot;
  }
  return {};
}

std::optional<std::size_t> AddressBook::find(const ListedNode& node) const {
  if (node.id != srp::NodeId::nobody) return find(node.id);
  for (std::size_t network = 0; network < rrp::max_networks; ++network) {
    if (node.addresses[network].port == 0) continue;
    if (const auto slot = find(network, node.addresses[network])) return slot;
  }
  return {};
}

std::optional<std::size_t> AddressBook::free_slot() {
  const rrp::PeerSet unused = rrp::PeerSet::first(rrp::max_peers) - rrp_.peers();
  if (!unused.empty()) return *unused;
  for (const std::size_t slot : rrp_.peers() - rrp_.members()) {
    if (entries_[slot].listed || alive(slot)) continue;
    release(slot);
    return slot;
  }
  return {};
}

void AddressBook::publish(std::size_t slot) {
  rrp::NetworkSet networks;
  for (std::size_t network = 0; network < rrp::max_networks; ++network)
    networks.set(network, addressed(slot, network));
  rrp_.set_addressed(slot, networks);
}

void AddressBook::release(std::size_t slot) {
  ids_[slot] = srp::NodeId::nobody;
  entries_[slot] = {};
  rrp_.forget(slot);
}

}  // namespace rondo::engine
