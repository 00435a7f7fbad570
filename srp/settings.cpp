#include "srp/settings.hpp"

#include <algorithm>

#include "srp/application.hpp"

namespace rondo::srp {

Settings defaults_for(std::size_t nodes) {
  constexpr std::size_t per_hop = 20;  // Full frames in 10 us at 25 Gbit/s.
  // The store lets no more be sent in each rotation, since three pass before a message is safe.
  constexpr std::size_t per_rotation = ordinary_part(store_capacity) / 3;
  const auto in_flight = static_cast<std::uint32_t>(std::min(per_hop * nodes, per_rotation));
  Settings settings;
  if (nodes <= 2) return settings;  // Nothing is relayed.
  // The kernel takes 45 full frames of a 1500-byte MTU in one call, and a call costs much the same
  // when it has fewer. So a visit may fill at least four: two that end with the token, and two
  // more.
  constexpr std::uint32_t burst = 45;
  settings.max_messages = std::max(4 * burst - 1, in_flight);
  settings.accelerated_window = std::max(2 * burst, in_flight);
  settings.window_size = std::max(settings.window_size, 2 * in_flight);
  return settings;
}

Settings consistent(Settings settings) {
  const Duration token = settings.token;
  // The floors keep a repeating timer from flooding the network.
  const auto within = [](Duration value, Duration floor, Duration ceiling) {
    return std::min(std::max(value, floor), ceiling);
  };
  settings.token_retransmit = within(settings.token_retransmit, 100us, token / 2);
  // Several beacons must be lost before a node counts as silent.
  settings.merge = within(settings.merge, 1ms, token / 5);
  settings.join = within(settings.join, 1ms, token / 5);
  settings.hold = std::min(settings.hold, settings.token_retransmit * 9 / 10);
  // A node in Commit waits `token` before it gathers again; nobody may give up on it sooner.
  settings.consensus = std::max(settings.consensus, token * 6 / 5);
  settings.window_size = std::max(settings.window_size, 1U);
  settings.max_messages = std::max(settings.max_messages, 1U);
  return settings;
}

}  // namespace rondo::srp
