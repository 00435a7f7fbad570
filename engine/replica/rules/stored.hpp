#pragma once

// A struct at the start of a file, behind a name, a format version and a checksum. Later formats
// keep this header, so that an older release can tell them from damage.

#include <optional>

#include "engine/replica/rules/buffer.hpp"
#include "engine/replica/rules/disk.hpp"

namespace rondo::replica {

struct StoredHeader {
  std::uint32_t checksum = 0;  // Of the rest of this, and the body.
  std::array<char, 8> magic{};
  std::uint16_t version = 0;
  std::uint16_t size = 0;  // Of the body.
};

void write_stored(Disk& disk, const std::string& file, std::string_view magic, Bytes body);
// False if it is missing or damaged. Throws LogError if its format is newer.
bool read_stored(Disk& disk, const std::string& file, std::string_view magic, MutableBytes body);

template <Plain T>
void store(Disk& disk, const std::string& file, const T& value) {
  write_stored(disk, file, T::magic, bytes_of(value));
}

template <Plain T>
std::optional<T> retrieve(Disk& disk, const std::string& file) {
  T value;
  if (!read_stored(disk, file, T::magic, std::as_writable_bytes(std::span{&value, 1}))) return {};
  return value;
}

}  // namespace rondo::replica
