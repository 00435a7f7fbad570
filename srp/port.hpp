#pragma once

// What SRP needs of the layer below it. SRP has no socket, clock or disk, so all that it does to
// the world goes through one of these calls.

#include "srp/bytes.hpp"
#include "srp/status.hpp"

namespace rondo::srp {

enum class Replication : std::uint8_t {
  configured,     // As the replication style says.
  busy_networks,  // Each that carries its full share, because a token was lost not long ago.
  every_network,  // Idle ones too, because this packet was just lost or must not be.
};

// Messages where the store keeps them. The layers below may write their headers and trailers in the
// margins around each, and so need not copy it.
struct Burst : std::span<const MutableBytes> {
  static constexpr std::size_t size_max = 32;
  // An untagged frame then starts at a multiple of 16 bytes, from where DPDK copies fastest.
  static constexpr std::size_t headroom = 78;
  static constexpr std::size_t tailroom = 4;
};

// The way out of a ring. No call may re-enter it, and the bytes are valid for the call alone.
template <class P>
concept Port = requires(P& port, const NodeSet& members, NodeId next, Bytes packet, Burst burst,
                        Replication replication, RingSeq ceiling, const Transition& transition) {
  port.set_members(members);
  // Those that the other nodes among `members` have all announced.
  { port.announced_features(members) } -> std::same_as<Features>;
  port.multicast(packet, replication);  // To the other members.
  port.multicast(burst);
  port.forward(next, packet, replication);
  port.relay(next, burst);  // To that member alone.
  // A multicast costs this node a copy for each member, on every network.
  { port.fans_out() } -> std::same_as<bool>;
  // A message would take networks as good as those that the token would.
  { port.may_piggyback() } -> std::same_as<bool>;
  // Full packets that can be sent now and not be dropped on the way out, counting each copy.
  { port.room() } -> std::same_as<std::size_t>;
  port.flush();           // What has been sent so far should leave now.
  port.announce(packet);  // To every node there may be.
  port.reserve(ceiling);  // Store it durably, then call Ring::reserved().
  port.note(transition);
};

}  // namespace rondo::srp
