#pragma once

// What SRP needs of the layer above it, and what it gives that layer: messages in order, and the
// configurations between them. The groups are the application in a real node, and tests supply
// their own.

#include <concepts>
#include <cstdint>

#include "srp/bytes.hpp"
#include "srp/features.hpp"
#include "srp/node_set.hpp"

namespace rondo::srp {

enum class Guarantee : std::uint8_t { agreed, safe };

// Messages that a node keeps for retransmission. All sending stops while half of this is
// unacknowledged. So at most this many can still arrive once a node wants its peers to stop: half
// that are on their way, and half that are sent before its request is delivered.
inline constexpr std::size_t store_capacity = 4096;

// Where ordinary sending stops, so that urgent messages still have room.
constexpr std::size_t ordinary_part(std::size_t capacity) { return capacity * 15 / 32; }

enum class Admit : std::uint8_t { anything, urgent_only };

struct Filled {
  std::size_t size = 0;  // Zero: nothing to send.
  Guarantee guarantee = Guarantee::agreed;
  bool others_wait = false;  // This is bulk, and others have sent small messages since the last.
};

struct Delivery {
  NodeId sender;
  MessageSeq seq;
  Guarantee guarantee;
  Bytes payload;
  bool lasting = false;  // The payload is valid until release_payloads(), or else for the call.
};

enum class ConfigurationKind : std::uint8_t { transitional, regular };

// After a node's first regular configuration they come in pairs, transitional then regular. Both
// of a pair carry the new ring's id and the same `left` and `joined`.
struct Configuration {
  ConfigurationKind kind = ConfigurationKind::regular;
  RingId ring;
  NodeSet members;
  NodeSet left;    // Old members outside the transitional set.
  NodeSet joined;  // New members outside it. A restarted node is in both.
  // What the messages that follow may use. In a transitional, those are the old ring's.
  Features features;
};

// What runs on a ring. There is no send queue: the token holder asks for payloads, so a message is
// numbered the moment it is filled and its sender is then sure to deliver it. No call may re-enter
// the ring.
template <class A>
concept Application = requires(A& application, MutableBytes room, Admit admit,
                               const Delivery& delivery, const Configuration& configuration) {
  // Roughly how many payloads of `room` bytes are waiting; zero only if fill() would give none.
  { application.backlog(room.size()) } -> std::convertible_to<std::size_t>;
  { application.fill(room, admit) } -> std::same_as<Filled>;
  application.deliver(delivery);  // Cannot refuse.
  // The lasting ones are about to go. None is left at an install().
  application.release_payloads();
  application.install(configuration);
};

}  // namespace rondo::srp
