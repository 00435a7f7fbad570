#pragma once

// What both sides of a session ask of the kernel.

#include <atomic>
#include <chrono>
#include <string>
#include <utility>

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

class SharedMapping {
 public:
  SharedMapping(int fd, std::size_t size);
  SharedMapping(const SharedMapping&) = delete;
  SharedMapping& operator=(const SharedMapping&) = delete;
  ~SharedMapping();

  std::byte* data() const { return data_; }

 private:
  std::byte* data_;
  std::size_t size_;
};

// Zeros, sealed so that no holder can shrink them under another.
OwnedFd make_shared_memory(std::size_t size);

std::pair<OwnedFd, OwnedFd> make_socket_pair();
sockaddr_un unix_address(const std::string& path);

// Neither waits nor raises a signal. Sending fails only if the other side is gone.
bool send_byte(int socket);
bool take_byte(int socket);

void futex_wait(std::atomic<std::uint32_t>& word, std::uint32_t value,
                std::chrono::nanoseconds timeout);
void futex_wake(std::atomic<std::uint32_t>& word);

// poll() on one descriptor. Gives the events that came: none after a timeout or a signal.
int wait_on(int fd, short events, std::chrono::nanoseconds timeout);

}  // namespace rondo::engine
