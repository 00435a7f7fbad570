#pragma once

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "drivers/host/close_on_fork.hpp"
#include "drivers/host/descriptor.hpp"
#include "drivers/host/socket_address.hpp"
#include "drivers/port.hpp"

namespace rondo::drivers {

// Reads a socket in batches, and splits what UDP_GRO has joined.
class Receiver {
 public:
  // Datagrams from `self` are our own multicast, come back.
  Receiver(Descriptor socket, const Endpoint& self, PortCounters& counters);
  Receiver(const Receiver&) = delete;
  Receiver& operator=(const Receiver&) = delete;

  int socket() const { return socket_.get(); }

  // Replaces batch().
  void read();
  std::span<const Datagram> batch() const { return batch_; }
  // The last read() left nothing in the socket.
  bool drained() const { return drained_; }

  // Whether a peer has asked for single frames since the last call.
  bool take_notice() { return std::exchange(notice_, false); }

 private:
  static constexpr std::size_t slot_count = 16;
  static constexpr std::size_t segments_max = 128;  // The kernel's limit.

  struct Slot {
    SocketAddress source;
    iovec vector;
    alignas(cmsghdr) std::array<std::byte, 2 * CMSG_SPACE(sizeof(int))> control;
    std::array<std::byte, 65536> data;
  };

  void arm(std::size_t index);
  std::size_t read_control(msghdr& header);
  void split(std::size_t index);

  Descriptor socket_;
  CloseOnFork parents_only_{socket_.get()};
  Endpoint self_;
  PortCounters& counters_;
  std::unique_ptr<std::array<Slot, slot_count>> slots_;
  std::array<mmsghdr, slot_count> headers_{};
  std::vector<Datagram> batch_;
  std::uint32_t overruns_ = 0;
  bool drained_ = true;
  bool notice_ = false;
};

}  // namespace rondo::drivers
