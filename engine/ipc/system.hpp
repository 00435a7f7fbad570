#pragma once

// What both sides of a session ask of the kernel.

#include <atomic>
#include <chrono>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <poll.h>
#include <sys/un.h>

#include "srp/bytes.hpp"

namespace rondo::engine {

// Throws ConnectError: "<what>: <errno in words>."
[[noreturn]] void throw_errno(const std::string& what);

class OwnedFd {
 public:
  OwnedFd() = default;
  explicit OwnedFd(int fd) : fd_(fd) {}
  // For the result of a system call.
  OwnedFd(int fd, const char* what_failed);
  OwnedFd(OwnedFd&& other) noexcept : fd_(other.release()) {}
  OwnedFd& operator=(OwnedFd other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~OwnedFd();

  int get() const { return fd_; }
  int release() { return std::exchange(fd_, -1); }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_ = -1;
};

// Pages come only as they are used, even under mlockall(MCL_FUTURE).
class SharedMapping {
 public:
  SharedMapping(int fd, std::size_t size);
  SharedMapping(const SharedMapping&) = delete;
  SharedMapping& operator=(const SharedMapping&) = delete;
  ~SharedMapping();

  std::byte* data() const { return data_; }
  // Puts a copy of the first `kept` bytes, and zeros for the rest, at the same addresses. Other
  // threads may go on using them.
  void unshare(std::size_t kept);

 private:
  std::byte* data_;
  std::size_t size_;
};

// Zeros, sealed so that no holder can shrink them under another.
OwnedFd make_shared_memory(std::size_t size, bool may_grow = false);
// Frees the buffer if it is large, and hands its pages back, which the allocator might not.
void shrink_buffer(std::vector<std::byte>& buffer);

// Zero until it is looked up, and again after a fork. This model needs no call to reach it.
[[gnu::tls_model("initial-exec")]] inline constinit thread_local std::uint32_t known_thread_id = 0;
std::uint32_t look_up_thread_id();
// The kernel's id of the calling thread.
inline std::uint32_t thread_id() {
  return known_thread_id != 0 ? known_thread_id : look_up_thread_id();
}
bool has_exited(std::uint32_t thread);

std::pair<OwnedFd, OwnedFd> make_socket_pair();
sockaddr_un unix_address(const std::string& path);

// Neither waits nor raises a signal. Sending fails only if the other side is gone.
bool send_byte(int socket);
bool take_byte(int socket);

void futex_wait(std::atomic<std::uint32_t>& word, std::uint32_t value,
                std::chrono::nanoseconds timeout);
void futex_wake(std::atomic<std::uint32_t>& word);

// Adds `fd` to an epoll set, or throws.
void watch_descriptor(int epoll, int fd, std::uint32_t events, std::uint64_t tag);
void forget_descriptor(int epoll, int fd);

// poll() on one descriptor. Gives the events that came: none after a timeout or a signal.
// It also ends when `alarm` is readable, unless that is negative.
int wait_on(int fd, short events, std::chrono::nanoseconds timeout, int alarm = -1);
// Gives how many of them have events.
int wait_on_any(std::span<pollfd> watched, std::chrono::nanoseconds timeout);

}  // namespace rondo::engine
