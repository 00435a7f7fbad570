#pragma once

// A reply that goes round the ring costs a whole rotation of the token. So a replica sends it to a
// client on its own node through a Unix socket. Anyone can reach or take an abstract socket's name,
// so each end talks only to its own user. Wherever this fails, the reply takes the ring.

#include <array>
#include <map>

#include "engine/ipc/system.hpp"
#include "srp/time.hpp"

namespace rondo::replica {

inline constexpr std::size_t direct_reply_max = 16 << 10;

// The replica's end.
class DirectSender {
 public:
  static constexpr std::size_t connections_max = 64;
  // After this, an unused connection may go to another client, and a failed one is tried again.
  static constexpr Duration idle_time = 1s;

  // False if it has not been sent. It never waits.
  bool send(std::uint64_t client, Bytes reply, Instant now);

 private:
  struct Connection {
    engine::OwnedFd socket;  // None if the client cannot be reached.
    Instant used;
  };

  std::map<std::uint64_t, Connection> connections_;  // By client.
};

// The client's end.
class DirectReceiver {
 public:
  explicit DirectReceiver(std::uint64_t client);  // Throws ConnectError.

  // Both give the next reply or nothing, and its bytes last until the next call. read() is quicker
  // when connection() is known to be readable, but it accepts no new one.
  Bytes take();
  Bytes read();
  // An epoll set, which is readable when take() has something to do. The owner may add to it.
  int descriptor() const { return events_.get(); }
  // What that set holds. Each is negative while there is none.
  int connection() const { return connection_.get(); }
  int listener() const { return listener_.get(); }

 private:
  bool accept();
  void close(engine::OwnedFd& socket);

  engine::OwnedFd events_;
  engine::OwnedFd listener_;
  engine::OwnedFd connection_;
  std::array<std::byte, direct_reply_max> buffer_{};
};

}  // namespace rondo::replica
