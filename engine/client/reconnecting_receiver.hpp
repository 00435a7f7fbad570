#pragma once

// The receiving half of a session that reconnects. It reads each connection to its end, gives a Gap
// in place of the final status, and goes on with the newest connection. Its descriptor is an epoll
// set, which stays the same while the sockets in it change.

#include "engine/client/reconnector.hpp"

namespace rondo::engine {

class ReconnectingReceiver {
 public:
  ReconnectingReceiver(Reconnector& reconnector, Timeout spin);  // Throws ConnectError.

  const Batch& receive(Timeout timeout, std::size_t max_messages);
  void wake() noexcept;
  int descriptor();

 private:
  const Batch* look(std::size_t max_messages);
  void read_on();
  const Batch& end_reading(Status cause);
  void set_ticking(bool wanted);
  void sleep(Timeout timeout);

  Reconnector& reconnector_;
  Timeout spin_;
  OwnedFd events_;
  OwnedFd ticks_;  // While the reconnector has steps to take.
  bool ticking_ = false;
  OwnedFd alarm_;
  std::atomic<bool> woken_{false};
  std::atomic<bool> watched_{false};

  Connection* reading_ = nullptr;  // Null between two connections.
  Gap gap_;
  Batch batch_;
};

}  // namespace rondo::engine
