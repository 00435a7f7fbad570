#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include <sys/stat.h>

namespace rondo::engine {

// An open file. Failures are std::system_error, and say what was tried on which path.
class File {
 public:
  File(std::filesystem::path path, int flags, mode_t mode = 0);
  ~File();
  File(const File&) = delete;
  File& operator=(const File&) = delete;

  int descriptor() const { return fd_; }
  struct stat status() const;
  // From here to the end, or to `most` bytes.
  std::string read(std::size_t most) const;
  void write(std::string_view bytes) const;
  void sync() const;
  // False if another holds the lock. It lasts until the file is closed.
  bool try_lock() const;

 private:
  [[noreturn]] void fail(const char* action) const;

  std::filesystem::path path_;
  int fd_;
};

// Makes the name `path` last through a power cut.
void sync_folder_of(const std::filesystem::path& path);

}  // namespace rondo::engine
