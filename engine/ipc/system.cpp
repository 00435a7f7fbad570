#include "engine/ipc/system.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <csignal>
#include <memory>
#include <system_error>

#include <fcntl.h>
#include <linux/futex.h>
#include <pthread.h>
#include <rondo/session.hpp>
#include <sys/epoll.h>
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

// Under mlockall(MCL_FUTURE) the kernel fills a new mapping at once. One that has been unlocked can
// grow without that, and is then locked page by page if the limit allows.
void* map_sparsely(int fd, std::size_t size) {
  const auto map = [fd](std::size_t length) {
    return ::mmap(nullptr, length, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_NORESERVE, fd, 0);
  };
  void* const first_page = map(1);
  if (first_page == MAP_FAILED) return MAP_FAILED;
  const bool locked = ::madvise(first_page, 1, MADV_DONTNEED) != 0;
  if (locked) {
    ::munlock(first_page, 1);
    void* const whole = ::mremap(first_page, 1, size, MREMAP_MAYMOVE);
    if (whole != MAP_FAILED) {
      ::mlock2(whole, size, MLOCK_ONFAULT);
      return whole;
    }
  }
  ::munmap(first_page, 1);
  return map(size);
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
    : data_(static_cast<std::byte*>(map_sparsely(fd, size))), size_(size) {
  if (data_ == MAP_FAILED) throw_errno("Cannot map shared memory");
}

SharedMapping::~SharedMapping() { ::munmap(data_, size_); }

void SharedMapping::unshare(std::size_t kept) {
  void* const copy = map_sparsely(make_shared_memory(size_).get(), size_);
  if (copy == MAP_FAILED) throw_errno("Cannot map shared memory");
  std::memcpy(copy, data_, kept);
  if (::mremap(copy, size_, size_, MREMAP_MAYMOVE | MREMAP_FIXED, data_) == MAP_FAILED)
    ::munmap(copy, size_);
}

OwnedFd make_shared_memory(std::size_t size, bool may_grow) {
  const char* const what = "Cannot make shared memory";
  OwnedFd memory(::memfd_create("rondo", MFD_CLOEXEC | MFD_ALLOW_SEALING), what);
  const int seals = F_SEAL_SHRINK | F_SEAL_SEAL | (may_grow ? 0 : F_SEAL_GROW);
  if (::ftruncate(memory.get(), static_cast<off_t>(size)) != 0 ||
      ::fcntl(memory.get(), F_ADD_SEALS, seals) != 0) {
    throw_errno(what);
  }
  return memory;
}

void shrink_buffer(std::vector<std::byte>& buffer) {
  constexpr std::size_t kept_max = std::size_t{256} << 10;
  if (buffer.capacity() <= kept_max) return;
  const auto page = static_cast<std::size_t>(::getpagesize());
  void* start = buffer.data();
  std::size_t size = buffer.capacity();
  if (std::align(page, page, start, size)) ::madvise(start, size / page * page, MADV_DONTNEED);
  buffer = std::vector<std::byte>{};
}

std::uint32_t look_up_thread_id() {
  [[maybe_unused]] static const int registered =
      ::pthread_atfork(nullptr, nullptr, [] { known_thread_id = 0; });
  return known_thread_id = static_cast<std::uint32_t>(::gettid());
}

bool has_exited(std::uint32_t thread) {
  if (::kill(static_cast<pid_t>(thread), 0) != 0 && errno == ESRCH) return true;
  // A process takes signals until its parent has collected it.
  const OwnedFd process(static_cast<int>(::syscall(SYS_pidfd_open, thread, 0)));
  return process && wait_on(process.get(), POLLIN, {}) != 0;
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

void watch_descriptor(int epoll, int fd, std::uint32_t events, std::uint64_t tag) {
  epoll_event event{events, {.u64 = tag}};
  if (::epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event) != 0) throw_errno("Cannot watch a descriptor");
}

void forget_descriptor(int epoll, int fd) { ::epoll_ctl(epoll, EPOLL_CTL_DEL, fd, nullptr); }

int wait_on(int fd, short events, std::chrono::nanoseconds timeout, int alarm) {
  std::array<pollfd, 2> watched{{{fd, events, 0}, {alarm, POLLIN, 0}}};
  return wait_on_any(watched, timeout) > 0 ? watched[0].revents : 0;
}

int wait_on_any(std::span<pollfd> watched, std::chrono::nanoseconds timeout) {
  const timespec time = to_timespec(timeout);
  // No timer to arm for a wait that is as good as endless.
  const bool endless = timeout > std::chrono::years{1};
  return std::max(::ppoll(watched.data(), watched.size(), endless ? nullptr : &time, nullptr), 0);
}

}  // namespace rondo::engine
