#pragma once

#include <array>
#include <optional>
#include <string>

#include <poll.h>
#include <unistd.h>

#include "srp/time.hpp"

namespace rondo::bench {

// The lines of standard input. It never waits for them, since the replica must go on meanwhile, and
// it looks for them so seldom that a load does not pay for that.
class Script {
 public:
  static constexpr Duration interval = 10ms;

  std::optional<std::string> next(Instant now) {
    read(now);
    const std::size_t end = text_.find('\n');
    if (end == std::string::npos) return std::nullopt;
    std::string line = text_.substr(0, end);
    text_.erase(0, end + 1);
    return line;
  }

  bool says_stop(Instant now) {
    read(now);
    return text_.starts_with("stop\n");
  }

  bool ended() const { return closed_ && text_.empty(); }

 private:
  void read(Instant now) {
    if (closed_ || now < looked_ + interval) return;
    looked_ = now;
    pollfd input{STDIN_FILENO, POLLIN, 0};
    if (::poll(&input, 1, 0) <= 0) return;
    std::array<char, 4096> buffer{};
    const ssize_t size = ::read(STDIN_FILENO, buffer.data(), buffer.size());
    closed_ = size <= 0;
    text_ += closed_ ? "\n" : std::string_view(buffer.data(), static_cast<std::size_t>(size));
  }

  std::string text_;
  Instant looked_ = long_ago;
  bool closed_ = false;
};

}  // namespace rondo::bench
