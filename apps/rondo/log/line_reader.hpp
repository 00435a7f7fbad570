#pragma once

#include <cerrno>
#include <optional>
#include <string>
#include <system_error>

#include <unistd.h>

namespace rondo::cli {

// Standard input as lines of any bytes, for a command that has other things to wait for too.
class LineReader {
 public:
  // Reads once, so it does not block if poll() has found input. It ends the life of any line.
  void fill() {
    buffer_.erase(0, start_);
    searched_ -= start_;
    start_ = 0;
    const std::size_t kept = buffer_.size();
    buffer_.resize(kept + chunk);
    const ssize_t size = ::read(STDIN_FILENO, &buffer_[kept], chunk);
    if (size < 0 && errno != EINTR && errno != EAGAIN) {
      throw std::system_error(errno, std::generic_category(), "Cannot read standard input");
    }
    buffer_.resize(size > 0 ? kept + static_cast<std::size_t>(size) : kept);
    ended_ = size == 0;
    if (ended_ && !buffer_.empty() && buffer_.back() != '\n') buffer_ += '\n';
  }

  // The next whole line, without its newline. It stays the next until pop().
  std::optional<std::string_view> peek() {
    searched_ = std::min(buffer_.find('\n', searched_), buffer_.size());
    if (searched_ == buffer_.size()) return std::nullopt;
    return std::string_view{buffer_}.substr(start_, next_size());
  }
  void pop() { start_ = ++searched_; }

  // Of as much of the next line as peek() has seen.
  std::size_t next_size() const { return searched_ - start_; }
  bool exhausted() const { return ended_ && start_ == buffer_.size(); }

 private:
  static constexpr std::size_t chunk = std::size_t{64} << 10;

  std::string buffer_;
  std::size_t start_ = 0;     // Of the next line,
  std::size_t searched_ = 0;  // which has no newline before this.
  bool ended_ = false;
};

}  // namespace rondo::cli
