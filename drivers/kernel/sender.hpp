#pragma once

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "drivers/host/socket_address.hpp"
#include "drivers/port.hpp"

namespace rondo::drivers {

// Queues datagrams for sendmmsg. Consecutive ones of one size for the same destinations form a run,
// which crosses the kernel as a single UDP_SEGMENT message per destination. Runs leave in order, so
// a token neither passes the data before it nor waits for the data after it.
class Sender {
 public:
  Sender(int socket, int interface, std::size_t datagram_max, PortCounters& counters);

  // The caller keeps within `destinations_max` and `datagram_max`.
  void send(std::span<const Endpoint> destinations, std::span<const std::byte> payload);
  void flush();
  // The full datagrams that it could keep if the socket took nothing more.
  std::size_t room() const;

  void allow_runs(bool allowed) { runs_allowed_ = allowed; }

  // The socket's buffer was full at the last flush().
  bool backlogged() const { return sent_ < queued_; }
  // Drops a backlog that has not moved since the last call.
  void expire_backlog();

 private:
  static constexpr std::size_t messages_max = 1024;
  static constexpr std::size_t run_bytes_max = 65507;  // One IP packet.
  static constexpr std::size_t run_length_max = 64;

  struct Message {
    SocketAddress destination;
    iovec vector;
    alignas(cmsghdr) std::array<std::byte, CMSG_SPACE(sizeof(std::uint16_t))> control;
    std::size_t datagrams;
  };

  struct Storage {
    std::array<mmsghdr, messages_max> headers;
    std::array<Message, messages_max> messages;
    std::array<std::byte, std::size_t{1} << 20> bytes;
  };

  // It ends at `used_`.
  struct Run {
    std::size_t length = 0;
    std::size_t segment = 0;
    std::size_t bytes = 0;
  };

  bool extends_run(std::span<const Endpoint> destinations, std::size_t size) const;
  void open_run(std::span<const Endpoint> destinations, std::size_t size);
  void close_run();
  void transmit();
  void drop_backlog();

  int socket_;
  int interface_;
  std::size_t datagram_max_;
  PortCounters& counters_;
  std::unique_ptr<Storage> storage_;
  std::size_t used_ = 0;  // Of the bytes.
  std::size_t queued_ = 0;
  std::size_t sent_ = 0;
  Run run_;
  std::vector<Endpoint> run_destinations_;
  bool runs_work_;
  bool runs_allowed_ = true;
  bool stuck_ = false;
};

}  // namespace rondo::drivers
