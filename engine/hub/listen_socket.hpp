#pragma once

#include <optional>

#include <sys/socket.h>

#include "engine/hub/listener.hpp"
#include "engine/ipc/system.hpp"

namespace rondo::engine {

// The listening socket and its file. Anyone may connect; credentials decide who is let in.
class ListenSocket {
 public:
  explicit ListenSocket(std::string path);  // Throws.
  ListenSocket(const ListenSocket&) = delete;
  ListenSocket& operator=(const ListenSocket&) = delete;
  ~ListenSocket();

  int descriptor() const { return socket_.get(); }
  // None if nobody waits. A caller that the daemon has no descriptor for is told so.
  OwnedFd accept();

 private:
  std::string path_;
  OwnedFd socket_;
  OwnedFd spare_;
};

ucred credentials_of(int socket);
bool is_privileged(const ucred& caller);
bool has_access(int socket, const ucred& caller, const Access& access);

}  // namespace rondo::engine
