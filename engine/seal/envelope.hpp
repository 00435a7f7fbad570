#pragma once

#include <cstdint>
#include <memory>
#include <variant>
#include <vector>

#include "engine/seal/keyring.hpp"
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
  too_large,  // The sender's MTU is above ours.
};

// What every datagram is wrapped in: who sent it, and a checksum or a seal. Allocates only when
// constructed.
//
//   header  "Ro", version u8, key hint u8 (0 in the clear), cluster u32, node u32, incarnation u64
//   clear   header, body, CRC32C of both u32
//   sealed  header, salt u32, counter u64, encrypted body, 16-byte GCM tag over all of it
class Envelope {
 public:
  static constexpr std::size_t header_size = 20;
  static constexpr std::size_t checksum_size = sizeof(std::uint32_t);

  // `datagram_max` is the largest UDP payload. Without `keys` it runs in the clear.
  Envelope(const Identity& self, std::size_t datagram_max, std::unique_ptr<Keyring> keys = nullptr);

  const Identity& identity() const { return self_; }
  bool sealed() const { return keys_ != nullptr; }
  const Keyring* keys() const { return keys_.get(); }
  std::size_t datagram_max() const { return outgoing_.size(); }
  std::size_t overhead() const { return body_offset() + trailer_size(); }
  std::size_t body_max() const { return datagram_max() - overhead(); }

  // Room to build a body in. A wrap() with no buffer of its own spoils it.
  MutableBytes body_space() { return MutableBytes{outgoing_}.subspan(body_offset(), body_max()); }

  // The datagram, valid until the next wrap().
  Bytes wrap(Bytes body) { return wrap(body, outgoing_); }
  // The datagram, at the start of `buffer`, which has datagram_max() bytes.
  Bytes wrap(Bytes body, MutableBytes buffer);
  // In the clear alone. It writes `header_size` bytes before the body and `checksum_size` after it.
  MutableBytes wrap_in_place(MutableBytes body) const;
  // No body is above body_max(). `verified`: the datagram is one that verify() wrote.
  std::variant<Opened, Refusal> open(Bytes datagram, bool verified = false);

  // The costly half of open(), for another thread with its own `keys`, or with none in the clear.
  // If the checksum or the seal holds, `verified` gets the datagram with its body in the clear.
  static bool verify(Bytes datagram, Keyring* keys, MutableBytes verified);

  // Changes the keys of a sealed envelope, and returns the old ones to be freed off the token core.
  // The counter runs on.
  [[nodiscard]] std::unique_ptr<Keyring> rekey(std::unique_ptr<Keyring> keys);

 private:
  void put_header(Writer& out) const;
  std::size_t body_offset() const { return header_size + (sealed() ? Gcm::nonce_size : 0); }
  std::size_t trailer_size() const { return sealed() ? Gcm::tag_size : checksum_size; }

  Identity self_;
  std::unique_ptr<Keyring> keys_;
  std::uint32_t salt_ = 0;  // Random: two runs share nonces only if this and the incarnation match.
  std::uint64_t counter_ = 0;
  std::array<std::byte, header_size> clear_header_{};
  std::uint32_t header_checksum_ = 0;
  std::vector<std::byte> outgoing_;
  std::vector<std::byte> decrypted_;
};

}  // namespace rondo::engine
