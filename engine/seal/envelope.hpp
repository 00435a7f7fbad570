#pragma once

#include <cstdint>
#include <variant>

#include "srp/bytes.hpp"
#include "srp/ids.hpp"

namespace rondo::engine {

struct Identity {
  std::uint32_t cluster = 0;  // A hash of the cluster's name.
  srp::NodeId node = srp::NodeId::nobody;
  srp::Incarnation incarnation = srp::Incarnation::none;
};

struct Opened {
  srp::NodeId sender;
  srp::Incarnation incarnation;
  std::uint64_t counter;  // Counts the sender's sealed packets from 1; zero in the clear.
  Bytes body;             // Valid while the datagram is, until the next open().
};

enum class Refusal : std::uint8_t {
  malformed,
  other_version,
  other_cluster,
  bad_checksum,
  not_sealed,  // We seal and the sender does not.
  sealed,      // The sender seals and we do not.
  wrong_key,
};

// What every datagram is wrapped in: who sent it, and a checksum or a seal. Allocates only when
// constructed.
class Envelope {
 public:
  // In the clear. `datagram_max` is the largest UDP payload.
  Envelope(const Identity& self, std::size_t datagram_max);

  const Identity& identity() const;
  std::size_t body_max() const;

  // The datagram, valid until the next wrap().
  Bytes wrap(Bytes body);
  std::variant<Opened, Refusal> open(Bytes datagram);
};

}  // namespace rondo::engine
