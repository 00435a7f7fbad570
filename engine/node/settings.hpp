#pragma once

#include <array>
#include <optional>
#include <vector>

#include "drivers/endpoint.hpp"
#include "rrp/settings.hpp"
#include "srp/application.hpp"
#include "srp/settings.hpp"

namespace rondo::engine {

struct ListedNode {
  // `nobody` lists the addresses alone; the id is then learnt from the node's packets.
  // An address whose port is zero is not known.
  srp::NodeId id = srp::NodeId::nobody;
  std::array<drivers::Endpoint, rrp::max_networks> addresses{};

  bool operator==(const ListedNode&) const = default;
};

struct NodeSettings {
  srp::Settings srp;
  rrp::Settings rrp;
  // Per network, the multicast or broadcast address. A network without one fans out by unicast.
  std::array<std::optional<drivers::Endpoint>, rrp::max_networks> multicast{};
  // The other nodes, at most 63. Packets from anywhere else are dropped, unless `open`.
  std::vector<ListedNode> peers;
  bool open = false;
  // On these the list has no addresses, so they are learnt from the nodes' multicast.
  rrp::NetworkSet learnt;
  // The largest UDP payload, where that is less than the envelope was made for.
  std::size_t datagram_max = SIZE_MAX;

  // What this node announces, for as long as it runs.
  srp::Capabilities capabilities;
  // Only a simulation has reason to change these; see srp::Limits.
  std::size_t store_capacity = srp::store_capacity;
  srp::MessageSeq first_seq;
};

}  // namespace rondo::engine
