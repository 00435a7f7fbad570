#include "engine/ipc/handshake.hpp"

#include <array>
#include <cerrno>

#include <poll.h>
#include <rondo/session.hpp>
#include <sys/socket.h>

namespace rondo::engine {
namespace {

// One packet, and perhaps a descriptor with it.
struct SocketMessage {
  explicit SocketMessage(MutableBytes bytes) : data{bytes.data(), bytes.size()} {}

  iovec data;
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
  msghdr message{.msg_iov = &data,
                 .msg_iovlen = 1,
                 .msg_control = control.data(),
                 .msg_controllen = control.size()};
};

OwnedFd enclosed_descriptor(SocketMessage& packet_message) {
  cmsghdr* header = CMSG_FIRSTHDR(&packet_message.message);
  if (header == nullptr || header->cmsg_type != SCM_RIGHTS) return {};
  int fd = -1;
  std::memcpy(&fd, CMSG_DATA(header), sizeof fd);
  return OwnedFd(fd);
}

}  // namespace

bool send_packet(int socket, Bytes head, std::string_view text, int memory) {
  std::string packet(as_text(head));
  packet += text.substr(0, handshake_text_max);
  SocketMessage packet_message(std::as_writable_bytes(std::span{packet}));
  if (memory < 0) {
    packet_message.message.msg_controllen = 0;
  } else {
    cmsghdr* header = CMSG_FIRSTHDR(&packet_message.message);
    header->cmsg_len = CMSG_LEN(sizeof memory);
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    std::memcpy(CMSG_DATA(header), &memory, sizeof memory);
  }
  return ::sendmsg(socket, &packet_message.message, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0;
}

ReceivedPacket receive_packet(int socket, MutableBytes buffer) {
  SocketMessage packet_message(buffer);
  const auto receive = [&] {
    return ::recvmsg(socket, &packet_message.message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
  };
  ssize_t size = receive();
  // A refusal that left our greeting unread comes behind this error.
  if (size < 0 && errno == ECONNRESET) size = receive();
  if (size <= 0) return {};
  return {buffer.first(static_cast<std::size_t>(size)), enclosed_descriptor(packet_message)};
}

}  // namespace rondo::engine
