#pragma once

// A replica's folder, as its rules see it.
//
// A crash of the process keeps all that was written, and perhaps the start of a write in progress.
// A power cut may lose, or keep any part of, whatever has not been synced. In both cases a write
// that lies within a file's first sector is kept whole or not at all. Apart from that, any byte may
// be found changed or unreadable, and any file short or missing.
//
// A sync that fails may give up the writes that it covers, as on Linux. Reads show them for as long
// as they are cached, even to a later process, and later syncs succeed without writing them.

#include <array>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

#include "srp/bytes.hpp"

namespace rondo::replica {

// The disk is full or failing. The call may have done part of its work.
class DiskError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

inline constexpr std::size_t sector_size = 512;

using BootId = std::array<std::uint64_t, 2>;

// Any call may throw DiskError.
class Disk {
 public:
  virtual ~Disk() = default;

  virtual std::vector<std::string> list() = 0;
  // Zero if there is no such file.
  virtual std::uint64_t size(const std::string& name) = 0;
  // Gives how much it has read, which is less at the end of the file.
  virtual std::size_t read(const std::string& name, std::uint64_t offset, MutableBytes into) = 0;
  // From now on read() stops short at an error, which then counts as damage. A start must not do
  // so: it discards what it cannot read, and the error may pass.
  virtual void tolerate_read_errors() = 0;

  // These two make the file if need be.
  virtual void write(const std::string& name, std::uint64_t offset, Bytes bytes) = 0;
  virtual void truncate(const std::string& name, std::uint64_t size) = 0;
  virtual void rename(const std::string& from, const std::string& to) = 0;
  virtual void remove(const std::string& name) = 0;  // It need not exist.

  // Makes the file's contents outlast a power cut, if it exists, and every name in the folder too.
  virtual void sync(const std::string& name) = 0;
  // The same in the background, for what has been written so far. One runs at a time.
  virtual void start_sync(std::vector<std::string> names) = 0;
  // False once that has ended. If it has failed, this throws, once.
  virtual bool syncing() = 0;
  // Afterwards reads show no write that a failed sync has given up.
  virtual void drop_cache(const std::string& name) = 0;

  // It changes whenever what was not synced may have been lost, and is never zero.
  virtual BootId boot_id() = 0;
};

}  // namespace rondo::replica
