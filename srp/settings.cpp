#include "srp/settings.hpp"

#include <algorithm>

namespace rondo::srp {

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
