#pragma once

// Views of bytes, and the Writer and Reader that every packet, queue and file format is built on.
// Numbers are stored as they lie in memory, which is little-endian.

#include <bit>
#include <cstddef>
#include <cstring>
#include <span>
#include <type_traits>

#include "srp/assert.hpp"

namespace rondo {

static_assert(std::endian::native == std::endian::little, "the wire format is little-endian");

using Bytes = std::span<const std::byte>;
using MutableBytes = std::span<std::byte>;

// A value whose bytes are its wire form: no padding, and no bit pattern that is undefined to load.
template <class T>
concept Plain = std::has_unique_object_representations_v<T> && !std::is_same_v<T, bool>;

// Fills a buffer that the caller has made large enough.
class Writer {
 public:
  explicit Writer(MutableBytes buffer) : buffer_(buffer) {}

  template <Plain... T>
  void put(const T&... values) {
    (put_bytes(std::as_bytes(std::span{&values, 1})), ...);
  }
  void put_bytes(Bytes bytes) {
    RONDO_ASSERT(bytes.size() <= room());
    if (!bytes.empty()) std::memcpy(buffer_.data() + size_, bytes.data(), bytes.size());
    size_ += bytes.size();
  }

  std::size_t room() const { return buffer_.size() - size_; }
  MutableBytes written() const { return buffer_.first(size_); }

 private:
  MutableBytes buffer_;
  std::size_t size_ = 0;
};

// Reads untrusted bytes. Past the end it yields zeros and ok() turns false, so a decoder checks
// once, when it is done.
class Reader {
 public:
  explicit Reader(Bytes bytes) : rest_(bytes) {}

  template <Plain T>
  T get() {
    T value{};
    if (const Bytes bytes = take(sizeof value); !bytes.empty()) {
      std::memcpy(static_cast<void*>(&value), bytes.data(), sizeof value);
    }
    return value;
  }
  template <Plain... T>
  void get(T&... values) {
    ((values = get<T>()), ...);
  }
  Bytes take(std::size_t size) {
    if (size > rest_.size()) {
      fail();
      return {};
    }
    const Bytes taken = rest_.first(size);
    rest_ = rest_.subspan(size);
    return taken;
  }
  void fail() {
    ok_ = false;
    rest_ = {};
  }

  Bytes rest() const { return rest_; }
  bool ok() const { return ok_; }
  bool finished() const { return ok_ && rest_.empty(); }

 private:
  Bytes rest_;
  bool ok_ = true;
};

}  // namespace rondo
