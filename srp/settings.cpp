#include "srp/settings.hpp"

#include <algorithm>

namespace rondo::srp {

Settings consistent(Settings settings) {
  const Duration token = settings.token;
  settings.token_retransmit = std::min(settings.token_retransmit, token / 2);
  // Several beacons must be lost before a node counts as silent.
  settings.merge = std::min(settings.merge, token / 5);
  settings.join = std::min(settings.join, token / 5);
  settings.hold = std::min(settings.hold, settings.token_retransmit * 9 / 10);
  // A node in Commit waits `token` before it gathers again; nobody may give up on it sooner.
  settings.consensus = std::max(settings.consensus, token * 6 / 5);
  settings.window_size = std::max(settings.window_size, 1U);
  settings.max_messages = std::max(settings.max_messages, 1U);
  return settings;
}

}  // namespace rondo::srp
