#pragma once

// The probe, RRP's only packet. It goes to each peer on every network in a row, padded to a full
// frame. It proves that the two nodes hear each other now, measures each path, tells the peer which
// networks to use, and announces the sender's release.

#include <array>
#include <optional>

#include "rrp/bit_set.hpp"
#include "rrp/traffic.hpp"
#include "srp/bytes.hpp"
#include "srp/features.hpp"
#include "srp/ids.hpp"

namespace rondo::rrp {

inline constexpr std::byte probe_kind{16};

inline bool is_probe(Bytes packet) { return !packet.empty() && packet[0] == probe_kind; }

// The administrator's last word on a network. It spreads with the probes, and the highest holds.
struct AdminState {
  std::uint64_t value = 0;

  auto operator<=>(const AdminState&) const = default;
  bool disabled() const { return (value & 1) != 0; }
  AdminState next(bool disable) const { return {(value | 1) + (disable ? 2 : 1)}; }
};

struct Echo {
  Instant stamp = long_ago;  // From the receiver's own clock.
  Duration held{};           // Since it arrived.
};

struct Probe {
  Style style = Style::none;
  std::uint8_t networks = 0;
  NetworkSet sending;  // The networks over which the sender spreads its packets evenly.
  NetworkSet refused;  // The networks on which it does not hear the receiver well.
  bool reachable = false;
  std::uint64_t round = 0;
  Instant stamp;
  Duration token{};
  std::array<AdminState, max_networks> admin_states{};

  // The run of the receiver that the sender has admitted, and its last probe on each network.
  srp::Incarnation admitted = srp::Incarnation::none;
  std::array<Echo, max_networks> echoes{};
  // Another run that has probed us, and its probe's stamp.
  srp::Incarnation candidate = srp::Incarnation::none;
  Instant candidate_stamp = long_ago;
  // The rest lies where release 1 sends zeros and reads nothing.
  srp::Capabilities capabilities;
  Duration period{};   // Between the sender's probes.
  NetworkSet limited;  // Usable, but given less than an even share, and so not in `sending`.
  NetworkSet behind;   // On these the receiver should send less.
  NetworkSet slow;     // On these the receiver's packets come much later than on the best.
  NetworkSet lossy;    // On these some are lost.
  NetworkSet stalled;  // On these they have stopped coming, and it should use another.
  bool lacks_beacons = false;     // One of the receiver's is overdue on every network.
  PacketCounts sent{};            // To the receiver, so far.
  std::uint16_t packet_max = 0;   // The largest that the sender takes.
  std::uint16_t packet_size = 0;  // The largest that it now sends.
};

// A busy host delays every copy that it sends but the first, and the receiver would blame their
// networks. So they take turns to go first.
NetworkSet first_to_carry(const Probe& probe, NetworkSet networks);

// Fills the whole buffer.
void encode(const Probe& probe, MutableBytes buffer);
std::optional<Probe> decode_probe(Bytes packet);

}  // namespace rondo::rrp
