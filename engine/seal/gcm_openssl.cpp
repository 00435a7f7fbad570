#include <openssl/crypto.h>

#include "engine/seal/gcm.hpp"
#include "engine/seal/openssl_cipher.hpp"

namespace rondo::engine {
namespace {

class OpenSslGcm final : public Gcm {
 public:
  void set_key(const KeyBytes& key) override {
    RONDO_ASSERT(
        EVP_CipherInit_ex2(cipher_.get(), nullptr, key.bytes.data(), nullptr, -1, nullptr) == 1);
  }

  void seal(Bytes header, Bytes body, MutableBytes sealed) override {
    unsigned char* tag = octets(sealed.last(tag_size));
    transform(true, header, body, sealed);
    int size = 0;
    RONDO_ASSERT(EVP_CipherFinal_ex(cipher_.get(), tag, &size) == 1);
    RONDO_ASSERT(EVP_CIPHER_CTX_ctrl(cipher_.get(), EVP_CTRL_AEAD_GET_TAG, tag_size, tag) == 1);
  }

  bool open(Bytes header, Bytes sealed, MutableBytes body) override {
    std::array<unsigned char, tag_size> tag;
    std::memcpy(tag.data(), sealed.last(tag_size).data(), tag_size);
    transform(false, header, sealed.first(body.size()), body);
    RONDO_ASSERT(EVP_CIPHER_CTX_ctrl(cipher_.get(), EVP_CTRL_AEAD_SET_TAG, tag_size, tag.data()) ==
                 1);
    int size = 0;
    return EVP_CipherFinal_ex(cipher_.get(), tag.data(), &size) == 1;
  }

 private:
  // Starts a packet, and passes the header and the text through.
  void transform(bool encrypts, Bytes header, Bytes from, MutableBytes to) {
    EVP_CIPHER_CTX* cipher = cipher_.get();
    const unsigned char* nonce = octets(header.last(nonce_size));
    int size = 0;
    RONDO_ASSERT(EVP_CipherInit_ex2(cipher, nullptr, nullptr, nonce, encrypts, nullptr) == 1);
    RONDO_ASSERT(EVP_CipherUpdate(cipher, nullptr, &size, octets(header),
                                  static_cast<int>(header.size())) == 1);
    if (from.empty()) return;
    RONDO_ASSERT(EVP_CipherUpdate(cipher, octets(to), &size, octets(from),
                                  static_cast<int>(from.size())) == 1);
  }

  OpenSslCipher cipher_ = make_cipher(EVP_aes_256_gcm());
};

}  // namespace

KeyBytes::~KeyBytes() { OPENSSL_cleanse(bytes.data(), bytes.size()); }

std::unique_ptr<Gcm> make_openssl_gcm() { return std::make_unique<OpenSslGcm>(); }

}  // namespace rondo::engine
