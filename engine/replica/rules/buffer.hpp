#pragma once

// Bytes that grow as they are written.

#include <string>

#include "engine/groups/name.hpp"

namespace rondo::replica {

using engine::as_text;
using engine::bytes_of;

template <Plain... T>
void put(std::string& buffer, const T&... values) {
  (buffer.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
}

template <Plain T>
void put_at(std::string& buffer, std::size_t offset, const T& value) {
  RONDO_ASSERT(offset + sizeof value <= buffer.size());
  std::memcpy(&buffer[offset], &value, sizeof value);
}

// Commands and replies are stored and sent so: a length, and the bytes.
inline void put_text(std::string& buffer, std::string_view text) {
  put(buffer, static_cast<std::uint32_t>(text.size()));
  buffer += text;
}

inline std::string_view get_text(Reader& reader) {
  return as_text(reader.take(reader.get<std::uint32_t>()));
}

// The first `size` bytes of a buffer that is used again and again. It never shrinks, since growing
// would write zeros each time.
inline MutableBytes room_in(std::string& buffer, std::size_t size) {
  if (buffer.size() < size) buffer.resize(size);
  return std::as_writable_bytes(std::span{buffer}).first(size);
}

}  // namespace rondo::replica
