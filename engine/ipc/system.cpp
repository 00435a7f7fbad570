#include "engine/ipc/system.hpp"

#include <array>
#include <cerrno>
#include <climits>
#include <system_error>

#include <fcntl.h>
#include <linux/futex.h>
#include <poll.h>
#include <rondo/session.hpp>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace rondo::engine {
namespace {

timespec to_timespec(std::chrono::nanoseconds time) {
  const auto seconds = std::chrono::duration_cast<std::chrono::seconds>(time);
  return {seconds.count(), (time - seconds).count()};
}

}  // namespace

void throw_errno(const std::string& what) {
  const int code = errno;
  throw ConnectError(std::errc{code}, what + ": " + std::generic_category().message(code) + ".");
}

OwnedFd::OwnedFd(int fd, const char* what_failed) : fd_(fd) {
  if (fd < 0) throw_errno(what_failed);
}

OwnedFd::~OwnedFd() {
  if (fd_ >= 0) ::close(fd_);
}

SharedMapping::SharedMapping(int fd, std::size_t size)
    : data_(static_cast<std::byte*>(
          ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_NORESERVE, fd, 0))),
      size_(size) {
  if (data_ == MAP_FAILED) throw_errno("Cannot map shared memory");
}

SharedMapping::~SharedMapping() { ::munmap(data_, size_); }

OwnedFd make_shared_memory(std::size_t size) {
  const char* const what = "Cannot make shared memory";
  OwnedFd memory(::memfd_create("rondo", MFD_CLOEXEC | MFD_ALLOW_SEALING), what);
  if (::ftruncate(memory.get(), static_cast<off_t>(size)) != 0 ||
      ::fcntl(memory.get(), F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) != 0) {
    throw_errno(what);
  }
  return memory;
}

std::pair<OwnedFd, OwnedFd> make_socket_pair() {
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    throw_errno("Cannot make a socket");
  }
  return {OwnedFd(ends[0]), OwnedFd(ends[1])};
}

sockaddr_un unix_address(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.size() >= sizeof address.sun_path) {
    throw ConnectError(std::errc::filename_too_long,
                       "The socket path " + path + " is longer than the limit of " +
                           std::to_string(sizeof address.sun_path - 1) + " bytes.");
  }
  path.copy(address.sun_path, path.size());
  return address;
}

bool send_byte(int socket) {
  const char byte = 0;
  return ::send(socket, &byte, 1, MSG_DONTWAIT | MSG_NOSIGNAL) == 1 ||
         (errno != EPIPE && errno != ECONNRESET);
}

bool take_byte(int socket) {
  char byte = 0;
  return ::recv(socket, &byte, 1, MSG_DONTWAIT) == 1;
}

void futex_wait(std::atomic<std::uint32_t>& word, std::uint32_t value,
                std::chrono::nanoseconds timeout) {
  const timespec time = to_timespec(timeout);
  ::syscall(SYS_futex, &word, FUTEX_WAIT, value, &time, nullptr, 0);
}

void futex_wake(std::atomic<std::uint32_t>& word) {
  ::syscall(SYS_futex, &word, FUTEX_WAKE, INT_MAX, nullptr, nullptr, 0);
}

int wait_on(int fd, short events, std::chrono::nanoseconds timeout) {
  pollfd watched{fd, events, 0};
  const timespec time = to_timespec(timeout);
  // No timer to arm for a wait that is as good as endless.
  const bool endless = timeout > std::chrono::years{1};
  return ::ppoll(&watched, 1, endless ? nullptr : &time, nullptr) > 0 ? watched.revents : 0;
}

}  // namespace rondo::engine
