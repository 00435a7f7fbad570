#pragma once

// The daemon's Unix socket and its file, and the check of who may use it. Anyone may connect to the
// file. The credentials that the kernel gives for each connection decide who is served.

#include <optional>

#include <sys/socket.h>

#include "drivers/host/close_on_fork.hpp"
#include "engine/hub/client_socket.hpp"
#include "engine/hub/listener.hpp"

namespace rondo::engine {

class ListenSocket {
 public:
  explicit ListenSocket(std::string path);  // Throws.
  ListenSocket(const ListenSocket&) = delete;
  ListenSocket& operator=(const ListenSocket&) = delete;
  ~ListenSocket();

  int descriptor() const { return socket_.get(); }
  // None if nobody waits. A caller that the daemon has no descriptor for is told so.
  ClientSocket accept();

 private:
  std::string path_;
  OwnedFd socket_;
  drivers::CloseOnFork parents_only_{socket_.get()};
  OwnedFd spare_;
};

ucred credentials_of(int socket);
bool is_privileged(const ucred& caller);
bool has_access(int socket, const ucred& caller, const Access& access);

}  // namespace rondo::engine
