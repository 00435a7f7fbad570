#pragma once

#include <optional>
#include <string>
#include <vector>

#include <sys/un.h>

#include "drivers/device_name.hpp"
#include "drivers/host/close_on_fork.hpp"
#include "drivers/host/descriptor.hpp"

namespace rondo::drivers {

// The Unix socket over which a memif meets its peer.
//
// The moment that socket closes, DPDK's interrupt thread unmaps the shared queues, even under a
// thread that is reading them, which then crashes. So once the link is up we take the connection
// away from DPDK and watch it ourselves. The device is then stopped only when nothing uses it.
class MemifSocket {
 public:
  // Removes the file that a killed server has left, which DPDK would not replace.
  explicit MemifSocket(const DeviceName& device);

  bool server() const { return server_; }

  // From when DPDK has made the device until it removes it, a forked child closes a server's
  // socket.
  void guard_listener();
  void release_listener() { listener_guard_ = {}; }
  // On the EAL's interrupt thread, after that. DPDK leaves the socket open, so that no later device
  // could have its name. It stays so if one of the `remaining` devices shares it.
  void close_listener(const std::vector<DeviceName>& remaining) const;

  // On the EAL's interrupt thread, while DPDK has the link up. If several devices share the socket
  // their connections cannot be told apart, and DPDK keeps them.
  void take_connection();
  bool has_connection() const { return connection_.get() >= 0; }
  bool peer_left() const;
  // Once the device has stopped.
  void drop_connection() {
    connection_guard_ = {};
    connection_ = {};
  }

 private:
  bool is_dpdks_connection(int fd) const;
  std::optional<int> find_listener() const;
  bool has_our_name(const sockaddr_un& address) const;

  bool server_;
  bool abstract_;
  std::string path_;
  Descriptor connection_;
  CloseOnFork connection_guard_;
  CloseOnFork listener_guard_;
};

}  // namespace rondo::drivers
