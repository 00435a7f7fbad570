#pragma once

// The kinds of packet that RRP counts, to see how well each network brings them.

#include <array>

#include "rrp/settings.hpp"
#include "srp/wire.hpp"

namespace rondo::rrp {

enum class Traffic : std::uint8_t { token, message, beacon, other };

inline Traffic traffic_of(Bytes packet) {
  const srp::Kind kind = srp::kind_of(packet);
  if (kind == srp::Kind::message || kind == srp::Kind::piggyback) return Traffic::message;
  if (kind == srp::Kind::beacon) return Traffic::beacon;
  return kind == srp::Kind::token ? Traffic::token : Traffic::other;
}

constexpr bool is_counted(Traffic traffic) { return traffic <= Traffic::message; }

// Of tokens and messages together, on each network. They wrap round.
using PacketCounts = std::array<std::uint32_t, max_networks>;

}  // namespace rondo::rrp
