#pragma once

// RRP's style, timers and thresholds. They are named after the config file's rrp_ keys, which
// docs/rings.md explains.

#include <array>
#include <cstddef>
#include <cstdint>

#include "rrp/bit_set.hpp"
#include "srp/time.hpp"

namespace rondo::rrp {

inline constexpr std::size_t max_networks = 4;

enum class Style : std::uint8_t { none, active, passive, active_passive };
enum class TokenWait : std::uint8_t { adaptive, strict };

struct Settings {
  Style style = Style::none;
  std::size_t networks = 1;
  std::size_t copies = 2;  // Active-passive only: K of the N networks.
  // Passive only: a network is idle while one with a higher number works.
  std::array<std::uint32_t, max_networks> priorities{};
  TokenWait token_wait = TokenWait::adaptive;
  Duration token_expired_timeout = 47ms;
  Duration problem_count_timeout = 2000ms;
  std::uint32_t problem_count_threshold = 10;
  std::uint32_t problem_count_mcast_threshold = 100;
  Duration autorecovery_check_timeout = 1000ms;  // Zero leaves it to the administrator.
  // Gaps in the numbering. A network keeps its number when one before it is removed.
  NetworkSet unused;

  NetworkSet in_use() const { return NetworkSet::first(networks) - unused; }
};

// Of each packet, when every network works.
inline std::size_t copies_for(Style style, const Settings& settings) {
  if (style == Style::active) return settings.in_use().size();
  return style == Style::active_passive ? settings.copies : 1;
}

}  // namespace rondo::rrp
