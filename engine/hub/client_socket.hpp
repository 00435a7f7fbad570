#pragma once

// The daemon's end of a client's connection.
//
// A client can enclose a descriptor whose last close blocks, such as a socket that lingers. That
// close would fall to whichever thread reads the packet or closes the connection. So such a packet
// is never read, and its connection is closed on a thread that nobody waits for.

#include "engine/ipc/system.hpp"

namespace rondo::engine {

class ClientSocket {
 public:
  struct Received {
    Bytes bytes;                  // Empty if there was nothing.
    bool has_descriptor = false;  // The packet stays where it is.
  };

  ClientSocket() = default;
  explicit ClientSocket(OwnedFd socket) : socket_(std::move(socket)) {}
  ClientSocket(ClientSocket&& other) noexcept = default;
  ClientSocket& operator=(ClientSocket&& other) noexcept {
    std::swap(socket_, other.socket_);
    return *this;
  }
  ~ClientSocket();

  int get() const { return socket_.get(); }
  explicit operator bool() const { return static_cast<bool>(socket_); }

  // It never waits. Only one thread at a time may call it.
  Received receive(MutableBytes buffer) const;

 private:
  OwnedFd socket_;
};

// From Linux 6.16 on, the connections of this listening socket can then carry no descriptor at all.
void refuse_descriptors(int listening_socket);

}  // namespace rondo::engine
