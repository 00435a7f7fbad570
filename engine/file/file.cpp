#include "engine/file/file.hpp"

#include <system_error>

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

namespace rondo::engine {

File::File(std::filesystem::path path, int flags, mode_t mode)
    : path_(std::move(path)), fd_(::open(path_.c_str(), flags | O_CLOEXEC | O_NOCTTY, mode)) {
  if (fd_ < 0) fail((flags & O_CREAT) != 0 ? "create" : "open");
}

File::~File() { ::close(fd_); }

struct stat File::status() const {
  struct stat status{};
  if (::fstat(fd_, &status) != 0) fail("examine");
  return status;
}

std::string File::read(std::size_t most) const {
  std::string bytes(most, '\0');
  std::size_t size = 0;
  while (size < most) {
    const ssize_t count = TEMP_FAILURE_RETRY(::read(fd_, &bytes[size], most - size));
    if (count < 0) fail("read");
    if (count == 0) break;
    size += count;
  }
  bytes.resize(size);
  return bytes;
}

void File::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = TEMP_FAILURE_RETRY(::write(fd_, bytes.data(), bytes.size()));
    if (count < 0) fail("write");
    bytes.remove_prefix(count);
  }
}

void File::sync() const {
  if (::fsync(fd_) != 0) fail("flush");
}

bool File::try_lock() const {
  if (::flock(fd_, LOCK_EX | LOCK_NB) == 0) return true;
  if (errno != EWOULDBLOCK) fail("lock");
  return false;
}

void File::fail(const char* action) const {
  const int error = errno;
  throw std::system_error(error, std::generic_category(),
                          fmt::format("cannot {} {}", action, path_.string()));
}

void sync_folder_of(const std::filesystem::path& path) {
  File{std::filesystem::absolute(path).parent_path(), O_RDONLY | O_DIRECTORY}.sync();
}

}  // namespace rondo::engine
