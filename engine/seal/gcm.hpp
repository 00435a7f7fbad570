#pragma once

// AES-256-GCM under one key. Intel's IPsec library does the work where the build and the processor
// have it, since OpenSSL takes three times as long over a packet. The bytes are the same.

#include <array>
#include <memory>

#include "srp/bytes.hpp"

namespace rondo::engine {

// 256 bits that are wiped when they go out of scope.
struct KeyBytes {
  std::array<unsigned char, 32> bytes{};
  ~KeyBytes();
};

// Only construction and destruction allocate or free.
class Gcm {
 public:
  static constexpr std::size_t nonce_size = 12;
  static constexpr std::size_t tag_size = 16;

  virtual ~Gcm() = default;

  virtual void set_key(const KeyBytes& key) = 0;
  // `header` is authenticated and ends with the nonce. `sealed` takes the body, then the tag; it
  // may start where `body` does.
  virtual void seal(Bytes header, Bytes body, MutableBytes sealed) = 0;
  // If it fails, `body` holds nothing of use.
  virtual bool open(Bytes header, Bytes sealed, MutableBytes body) = 0;
};

// Throws std::runtime_error if libcrypto lacks the cipher.
std::unique_ptr<Gcm> make_openssl_gcm();
// Null where it cannot be had.
std::unique_ptr<Gcm> make_ipsec_mb_gcm();

inline std::unique_ptr<Gcm> make_gcm() {
  auto fast = make_ipsec_mb_gcm();
  return fast ? std::move(fast) : make_openssl_gcm();
}

inline const unsigned char* octets(Bytes bytes) {
  return reinterpret_cast<const unsigned char*>(bytes.data());
}
inline unsigned char* octets(MutableBytes bytes) {
  return reinterpret_cast<unsigned char*>(bytes.data());
}

}  // namespace rondo::engine
