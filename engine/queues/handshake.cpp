#include "engine/queues/handshake.hpp"

#include <array>
#include <cerrno>

#include <poll.h>
#include <rondo/session.hpp>
#include <sys/socket.h>

#include "engine/groups/name.hpp"

namespace rondo::engine {
namespace {

constexpr std::chrono::seconds handshake_patience{10};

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

bool send_parcel(int socket, Bytes head, std::string_view text, int memory) {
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

OwnedFd enclosed_descriptor(Parcel& parcel) {
  cmsghdr* header = CMSG_FIRSTHDR(&parcel.message);
  if (header == nullptr || header->cmsg_type != SCM_RIGHTS) return {};
  int fd = -1;
  std::memcpy(&fd, CMSG_DATA(header), sizeof fd);
  return OwnedFd(fd);
}

[[noreturn]] void throw_no_answer() {
  throw ConnectError(std::errc::timed_out, "The Rondo daemon did not answer within " +
                                               std::to_string(handshake_patience.count()) + " s.");
}

void await_readable(int socket) {
  const auto deadline = std::chrono::steady_clock::now() + handshake_patience;
  for (auto now = std::chrono::steady_clock::now(); now < deadline;
       now = std::chrono::steady_clock::now()) {
    if (wait_on(socket, POLLIN, deadline - now) != 0) return;
  }
  throw_no_answer();
}

}  // namespace

bool send_answer(int socket, const Answer& answer, std::string_view text, int memory) {
  return send_parcel(socket, bytes_of(answer), text, memory);
}

OwnedFd greet_daemon(const std::string& path, const Greeting& greeting, std::string_view text) {
  const sockaddr_un address = unix_address(path);
  OwnedFd socket(::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0), "Cannot make a socket");
  // connect() waits while a stopped daemon's backlog is full.
  const timeval patience{handshake_patience.count(), 0};
  ::setsockopt(socket.get(), SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
  while (::connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) !=
         0) {
    if (errno == EINTR) continue;
    if (errno == EAGAIN) throw_no_answer();
    if (errno != ENOENT && errno != ECONNREFUSED) throw_errno("Cannot connect to " + path);
    throw ConnectError(std::errc::connection_refused,
                       "No Rondo daemon is listening at " + path +
                           "; start rondod, or name its socket with --socket or RONDO_SOCKET.");
  }
  // If this fails the daemon has hung up, and its answer or its silence says why.
  send_parcel(socket.get(), bytes_of(greeting), text, -1);
  return socket;
}

Answered await_answer(int socket) {
  await_readable(socket);
  std::array<std::byte, sizeof(Answer) + handshake_text_max> packet{};
  Parcel parcel(packet);
  const auto receive = [&] {
    return ::recvmsg(socket, &parcel.message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
  };
  ssize_t size = receive();
  // A refusal that left our greeting unread comes behind this error.
  if (size < 0 && errno == ECONNRESET) size = receive();
  if (size <= 0) {
    throw ConnectError(std::errc::connection_reset, "The Rondo daemon hung up without an answer.");
  }
  OwnedFd memory = enclosed_descriptor(parcel);
  Reader reader(std::span{packet}.first(static_cast<std::size_t>(size)));
  const auto answer = reader.get<Answer>();
  if (answer.magic != handshake_magic || answer.version != layout_version) {
    throw ConnectError(std::errc::protocol_error,
                       "This client and the daemon use different queue layouts; install the "
                       "client library that came with the daemon.");
  }
  if (answer.error != 0) {
    throw ConnectError(static_cast<std::errc>(answer.error), std::string(as_text(reader.rest())));
  }
  if (!memory) {
    throw ConnectError(std::errc::too_many_files_open_in_system,
                       "This process has too many open files to take the daemon's answer.");
  }
  return {answer, std::move(memory)};
}

}  // namespace rondo::engine
