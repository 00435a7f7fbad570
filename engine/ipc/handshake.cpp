#include "engine/ipc/handshake.hpp"

#include <array>
#include <cerrno>

#include <poll.h>
#include <rondo/session.hpp>
#include <sys/socket.h>

namespace rondo::engine {
namespace {

// One packet, and perhaps a descriptor with it.
struct Parcel {
  explicit Parcel(MutableBytes bytes) : data{bytes.data(), bytes.size()} {}

  iovec data;
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
  msghdr message{.msg_iov = &data,
                 .msg_iovlen = 1,
                 .msg_control = control.data(),
                 .msg_controllen = control.size()};
};

OwnedFd enclosed_descriptor(Parcel& parcel) {
  cmsghdr* header = CMSG_FIRSTHDR(&parcel.message);
  if (header == nullptr || header->cmsg_type != SCM_RIGHTS) return {};
  int fd = -1;
  std::memcpy(&fd, CMSG_DATA(header), sizeof fd);
  return OwnedFd(fd);
}

}  // namespace

bool send_packet(int socket, Bytes head, std::string_view text, int memory) {
  std::string packet(as_text(head));
  packet += text.substr(0, handshake_text_max);
  Parcel parcel(std::as_writable_bytes(std::span{packet}));
  if (memory < 0) {
    parcel.message.msg_controllen = 0;
  } else {
    cmsghdr* header = CMSG_FIRSTHDR(&parcel.message);
    header->cmsg_len = CMSG_LEN(sizeof memory);
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    std::memcpy(CMSG_DATA(header), &memory, sizeof memory);
  }
  return ::sendmsg(socket, &parcel.message, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0;
}

ReceivedPacket receive_packet(int socket, MutableBytes buffer) {
  Parcel parcel(buffer);
  const auto receive = [&] {
    return ::recvmsg(socket, &parcel.message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
  };
  ssize_t size = receive();
  // A refusal that left our greeting unread comes behind this error.
  if (size < 0 && errno == ECONNRESET) size = receive();
  if (size <= 0) return {};
  return {buffer.first(static_cast<std::size_t>(size)), enclosed_descriptor(parcel)};
}

}  // namespace rondo::engine
