#pragma once

// Numbers this node's sessions. A number's remainder is its session's slot.
//
// The numbers follow the clock, which runs faster than sessions can be opened, so a daemon does not
// repeat those of its last run. They come round after 19 hours.

#include <chrono>

#include "engine/groups/limits.hpp"

namespace rondo::engine {

class ConnectionNumbers {
 public:
  // Some slot must be free.
  template <class InUse>
  std::uint32_t next(std::size_t sessions, const InUse& in_use) {
    RONDO_ASSERT(sessions < max_clients);
    const auto now = std::chrono::system_clock::now().time_since_epoch();
    last_ = std::max<std::uint64_t>(last_ + 1, now / std::chrono::microseconds{16});
    // A node of release 1 can tell fewer slots apart, so these do not overlap until they must.
    const std::size_t stride = sessions < release_1_clients ? release_1_clients : max_clients;
    const auto taken = [&] {
      for (std::size_t slot = last_ % stride; slot < max_clients; slot += stride) {
        if (in_use(slot)) return true;
      }
      return false;
    };
    while (taken()) ++last_;
    return static_cast<std::uint32_t>(last_);
  }

 private:
  std::uint64_t last_ = 0;
};

}  // namespace rondo::engine
