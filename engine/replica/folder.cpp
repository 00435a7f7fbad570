#include "engine/replica/folder.hpp"

#include <thread>

#include <fcntl.h>
#include <fmt/format.h>
#include <rondo/log_client.hpp>
#include <unistd.h>

#include "engine/replica/rules/buffer.hpp"
#include "engine/seal/crc32c.hpp"
#include "engine/text/printable.hpp"
#include "srp/time.hpp"

namespace rondo::replica {
namespace {

constexpr std::size_t open_files_max = 8;
constexpr std::size_t large_write = 128 << 10;
constexpr off_t large_file = 4 << 20;
// A replica that has just been killed holds the lock until the kernel has taken its memory apart.
constexpr Duration lock_patience = 2s;

std::filesystem::path make_folder(const std::filesystem::path& path) {
  if (path.empty()) throw LogError(std::errc::invalid_argument, "A replica needs a folder.");
  const auto whole = std::filesystem::absolute(path / "").parent_path();
  if (std::filesystem::exists(whole)) return whole;
  make_folder(whole.parent_path());
  std::error_code error;
  std::filesystem::create_directory(whole, error);
  if (error) throw std::system_error(error, "cannot create " + whole.string());
  engine::sync_folder_of(whole);
  return whole;
}

BootId read_boot_id() {
  const std::string text = engine::File{"/proc/sys/kernel/random/boot_id", O_RDONLY}.read(64);
  const Bytes id = bytes_of(text);
  return {engine::crc32c(id) | std::uint64_t{1} << 32, engine::crc32c(id.last(id.size() / 2))};
}

}  // namespace

Folder::Folder(const std::string& path, bool eager) try
    : path_(make_folder(path)),
      lock_(path_ / "lock", O_RDWR | O_CREAT, 0666),
      folder_(path_, O_RDONLY | O_DIRECTORY),
      boot_id_(read_boot_id()),
      eager_(eager) {
  for (const auto until = std::chrono::steady_clock::now() + lock_patience; !lock_.try_lock();) {
    if (std::chrono::steady_clock::now() > until) {
      throw LogError(std::errc::device_or_resource_busy,
                     fmt::format("The folder {} is in use by another replica.",
                                 engine::printable(path_.string())));
    }
    std::this_thread::sleep_for(10ms);
  }
} catch (const std::system_error& error) {
  throw LogError(std::errc::io_error,
                 fmt::format("The folder cannot be used: {}.", engine::printable(error.what())));
}

void Folder::fail(const char* action, const std::string& name) const {
  const std::string reason = std::generic_category().message(errno);
  throw DiskError(
      fmt::format("cannot {} {}: {}", action, engine::printable((path_ / name).string()), reason));
}

int Folder::open(const std::string& name, bool make) {
  if (const auto found = std::ranges::find(open_, name, &OpenFile::name); found != open_.end()) {
    open_.splice(open_.begin(), open_, found);
    return found->descriptor.get();
  }
  int descriptor = ::openat(folder_.descriptor(), name.c_str(), O_RDWR | O_CLOEXEC);
  if (descriptor < 0 && errno == ENOENT) {
    if (!make) return -1;
    descriptor = ::openat(folder_.descriptor(), name.c_str(), O_RDWR | O_CLOEXEC | O_CREAT, 0666);
    names_changed_ = true;
  }
  if (descriptor < 0) fail("open", name);
  if (open_.size() == open_files_max) open_.pop_back();
  open_.push_front({name, engine::OwnedFd{descriptor}});
  return descriptor;
}

void Folder::forget(const std::string& name) {
  std::erase_if(open_, [&](const OpenFile& file) { return file.name == name; });
}

std::vector<std::string> Folder::list() {
  std::vector<std::string> names;
  try {
    for (const auto& entry : std::filesystem::directory_iterator{path_})
      names.push_back(entry.path().filename());
  } catch (const std::filesystem::filesystem_error& error) {
    errno = error.code().value();
    fail("list", {});
  }
  return names;
}

// A file that may not be opened is a mistake of set-up, and must not be taken for a damaged one.
std::uint64_t Folder::size(const std::string& name) {
  const int descriptor = open(name, false);
  struct stat status{};
  if (descriptor >= 0 && ::fstat(descriptor, &status) != 0) fail("examine", name);
  return static_cast<std::uint64_t>(status.st_size);
}

std::size_t Folder::read(const std::string& name, std::uint64_t offset, MutableBytes into) {
  std::size_t size = 0;
  try {
    for (const int descriptor = open(name, false); descriptor >= 0 && size < into.size();) {
      const ssize_t count = TEMP_FAILURE_RETRY(
          ::pread(descriptor, &into[size], into.size() - size, static_cast<off_t>(offset + size)));
      if (count < 0) fail("read", name);
      if (count == 0) break;
      size += static_cast<std::size_t>(count);
    }
  } catch (const DiskError&) {
    if (!tolerates_read_errors_) throw;
  }
  return size;
}

void Folder::write(const std::string& name, std::uint64_t offset, Bytes bytes) {
  const int descriptor = open(name, true);
  const bool is_large = bytes.size() >= large_write;
  while (!bytes.empty()) {
    const ssize_t count = TEMP_FAILURE_RETRY(
        ::pwrite(descriptor, bytes.data(), bytes.size(), static_cast<off_t>(offset)));
    if (count < 0) fail("write", name);
    bytes = bytes.subspan(static_cast<std::size_t>(count));
    offset += static_cast<std::uint64_t>(count);
  }
  // It is only a hint. The sync reports any error.
  if (eager_ && is_large) ::sync_file_range(descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
}

void Folder::truncate(const std::string& name, std::uint64_t size) {
  if (TEMP_FAILURE_RETRY(::ftruncate(open(name, true), static_cast<off_t>(size))) != 0)
    fail("shorten", name);
}

// To free a large file takes long. It happens when the last descriptor is closed, so that is left
// to another thread.
void Folder::unlink_with(const std::string& name, const std::function<void()>& call) {
  forget(name);
  std::list<OpenFile> held;
  struct stat status{};
  if (::fstatat(folder_.descriptor(), name.c_str(), &status, 0) == 0 &&
      status.st_size > large_file && open(name, false) >= 0) {
    held.splice(held.end(), open_, open_.begin());
  }
  call();
  if (held.empty()) return;
  // Without a thread to be had, it is deferred, and the file is closed with the next.
  freeing_ = std::async([held = std::move(held), earlier = std::move(freeing_)]() mutable {
    earlier = {};
    held.clear();
  });
}

void Folder::rename(const std::string& from, const std::string& to) {
  forget(from);
  names_changed_ = true;
  unlink_with(to, [&] {
    if (::renameat(folder_.descriptor(), from.c_str(), folder_.descriptor(), to.c_str()) != 0)
      fail("rename", from);
  });
}

void Folder::remove(const std::string& name) {
  unlink_with(name, [&] {
    if (::unlinkat(folder_.descriptor(), name.c_str(), 0) == 0) {
      names_changed_ = true;
    } else if (errno != ENOENT) {
      fail("remove", name);
    }
  });
}

void Folder::sync_names() const {
  if (::fsync(folder_.descriptor()) != 0) fail("flush", {});
}

void Folder::sync(const std::string& name) {
  const int descriptor = open(name, false);
  if (descriptor >= 0 && ::fdatasync(descriptor) != 0) fail("flush", name);
  if (names_changed_) sync_names();
  names_changed_ = false;
}

// The thread has descriptors of its own, and touches nothing that changes.
void Folder::start_sync(std::vector<std::string> names) {
  RONDO_ASSERT(!background_.valid());
  const auto sync_all = [this, names = std::move(names)] {
    for (const std::string& name : names) {
      const int descriptor = ::openat(folder_.descriptor(), name.c_str(), O_RDONLY | O_CLOEXEC);
      if (descriptor < 0 && errno == ENOENT) continue;
      if (descriptor < 0) fail("open", name);
      const engine::OwnedFd owner{descriptor};
      if (::fdatasync(descriptor) != 0) fail("flush", name);
    }
    sync_names();
  };
  try {
    background_ = std::async(std::launch::async, sync_all);
  } catch (const std::system_error& error) {
    throw DiskError(fmt::format("cannot start a thread: {}", error.what()));
  }
}

bool Folder::syncing() {
  if (!background_.valid()) return false;
  if (background_.wait_for(0s) != std::future_status::ready) return true;
  background_.get();
  return false;
}

// It drops only clean pages. The dirty ones will be written whole by the next sync.
void Folder::drop_cache(const std::string& name) {
  const int descriptor = open(name, false);
  if (descriptor < 0) return;
  errno = ::posix_fadvise(descriptor, 0, 0, POSIX_FADV_DONTNEED);
  if (errno != 0) fail("drop the cache of", name);
}

}  // namespace rondo::replica
