#pragma once

// The standard streams, unbuffered.

#include <cerrno>
#include <string>
#include <system_error>

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

namespace rondo::cli {

// Otherwise the session's socket would take the stream's number.
inline void require_open(int fd, const std::string& stream) {
  if (::fcntl(fd, F_GETFD) < 0) throw std::runtime_error(stream + " is closed.");
}

inline void write_out(int fd, std::string_view text) {
  while (!text.empty()) {
    const ssize_t size = ::write(fd, text.data(), text.size());
    if (size >= 0) {
      text.remove_prefix(static_cast<std::size_t>(size));
    } else if (errno == EAGAIN) {
      pollfd writable{fd, POLLOUT, 0};
      ::poll(&writable, 1, -1);
    } else if (errno != EINTR) {
      throw std::system_error(errno, std::generic_category(), "Cannot write the output");
    }
  }
}

}  // namespace rondo::cli
