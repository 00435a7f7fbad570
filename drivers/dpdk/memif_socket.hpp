#pragma once

#include <string>

#include "drivers/device_name.hpp"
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

  // On the EAL's interrupt thread, while DPDK has the link up. If several devices share the socket
  // their connections cannot be told apart, and DPDK keeps them.
  void take_connection();
  bool has_connection() const { return connection_.get() >= 0; }
  bool peer_left() const;
  // Once the device has stopped.
  void drop_connection() { connection_ = {}; }

 private:
  bool is_dpdks_connection(int fd) const;

  bool server_;
  bool abstract_;
  std::string path_;
  Descriptor connection_;
};

}  // namespace rondo::drivers
