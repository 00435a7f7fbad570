#pragma once

#include <thread>

#include <rondo/session.hpp>

#include "drivers/error.hpp"
#include "srp/time.hpp"

namespace rondo::engine {

// A daemon that was killed keeps its lock, ports and socket until the kernel has taken it apart,
// which can take seconds. So its successor calls `start` again for a while before it believes that
// another daemon is running.
template <class Start>
auto start_when_free(const Start& start) {
  const Instant give_up = std::chrono::steady_clock::now() + 5s;
  for (;; std::this_thread::sleep_for(20ms)) {
    const bool last_try = std::chrono::steady_clock::now() >= give_up;
    try {
      return start();
    } catch (const drivers::InUse&) {
      if (last_try) throw;
    } catch (const ConnectError& error) {
      if (last_try || error.code() != std::errc::address_in_use) throw;
    }
  }
}

}  // namespace rondo::engine
