#pragma once

#include <memory>
#include <stdexcept>

#include <openssl/evp.h>

namespace rondo::engine {

using OpenSslCipher = std::unique_ptr<EVP_CIPHER_CTX, decltype(&EVP_CIPHER_CTX_free)>;

inline void require_libcrypto(bool ok) {
  if (!ok) throw std::runtime_error("libcrypto offers no AES-256-GCM or HMAC-SHA-256 on this host");
}

// For encrypting, until it is told otherwise. The key may be left for later.
inline OpenSslCipher make_cipher(const EVP_CIPHER* kind, const unsigned char* key = nullptr) {
  OpenSslCipher cipher{EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free};
  require_libcrypto(cipher &&
                    EVP_CipherInit_ex2(cipher.get(), kind, key, nullptr, 1, nullptr) == 1);
  return cipher;
}

}  // namespace rondo::engine
