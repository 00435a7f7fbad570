#include "engine/hub/client_socket.hpp"

#include <array>
#include <system_error>
#include <thread>

#include <sys/socket.h>
#include <unistd.h>

namespace rondo::engine {
namespace {

constexpr int closing_threads_max = 64;

// Whether the next packet has control data, for which this leaves no room.
bool peek_control_data(int socket, bool& found_packet) {
  std::byte first{};
  iovec data{&first, 1};  // Without one, qemu-user does not ask the kernel.
  msghdr message{.msg_iov = &data, .msg_iovlen = 1};
  found_packet = ::recvmsg(socket, &message, MSG_PEEK | MSG_DONTWAIT) >= 0;
  return found_packet && (message.msg_flags & MSG_CTRUNC) != 0;
}

// An empty packet reads like the end of the stream, but only a packet has credentials.
bool has_packet(int socket) {
  const int on = 1;
  bool found = false;
  ::setsockopt(socket, SOL_SOCKET, SO_PASSCRED, &on, sizeof on);
  return peek_control_data(socket, found);
}

void close_in_background(OwnedFd socket) {
  static std::atomic<int> threads{0};
  if (threads >= closing_threads_max) return;
  try {
    std::thread([fd = socket.get()] {
      ++threads;
      ::close(fd);
      --threads;
    }).detach();
    socket.release();
  } catch (const std::exception&) {
    return;  // With no thread to be had, the caller has to close it after all.
  }
}

}  // namespace

ClientSocket::~ClientSocket() {
  if (!socket_) return;
  ::shutdown(get(), SHUT_RDWR);
  std::array<std::byte, 1> ignored{};
  while (!receive(ignored).bytes.empty()) continue;
  if (has_packet(get())) close_in_background(std::move(socket_));
}

ClientSocket::Received ClientSocket::receive(MutableBytes buffer) const {
  bool found = false;
  if (peek_control_data(get(), found)) return {.has_descriptor = true};
  const ssize_t size = found ? ::recv(get(), buffer.data(), buffer.size(), MSG_DONTWAIT) : 0;
  return {buffer.first(std::max<ssize_t>(size, 0))};
}

void refuse_descriptors(int listening_socket) {
  constexpr int so_passrights = 83;  // Older headers lack the name.
  const int off = 0;
  ::setsockopt(listening_socket, SOL_SOCKET, so_passrights, &off, sizeof off);
}

}  // namespace rondo::engine
