#include "engine/seal/keyring.hpp"

#include <algorithm>
#include <stdexcept>
#include <string_view>

#include <fmt/format.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

namespace rondo::engine {
namespace {

// 256 bits that are wiped when they go out of scope.
struct KeyBytes {
  std::array<unsigned char, 32> bytes{};
  ~KeyBytes() { OPENSSL_cleanse(bytes.data(), bytes.size()); }
};

const unsigned char* octets(Bytes bytes) {
  return reinterpret_cast<const unsigned char*>(bytes.data());
}
unsigned char* octets(MutableBytes bytes) { return reinterpret_cast<unsigned char*>(bytes.data()); }

void require_libcrypto(bool ok) {
  if (!ok) throw std::runtime_error("libcrypto offers no AES-256-GCM or HMAC-SHA-256 on this host");
}

// HKDF's extract step: a secret of any length and form gives a uniform key for each purpose.
void extract(std::string_view purpose, Bytes secret, KeyBytes& key) {
  require_libcrypto(HMAC(EVP_sha256(), purpose.data(), static_cast<int>(purpose.size()),
                         octets(secret), secret.size(), key.bytes.data(), nullptr) != nullptr);
}

// Starts a packet, and passes the header and the text through.
void transform(EVP_CIPHER_CTX* cipher, Bytes header, Bytes from, MutableBytes to) {
  const unsigned char* nonce = octets(header.last(Keyring::nonce_size));
  int size = 0;
  RONDO_ASSERT(EVP_CipherInit_ex2(cipher, nullptr, nullptr, nonce, -1, nullptr) == 1);
  RONDO_ASSERT(EVP_CipherUpdate(cipher, nullptr, &size, octets(header),
                                static_cast<int>(header.size())) == 1);
  if (from.empty()) return;
  RONDO_ASSERT(EVP_CipherUpdate(cipher, octets(to), &size, octets(from),
                                static_cast<int>(from.size())) == 1);
}

bool decrypt(EVP_CIPHER_CTX* cipher, Bytes header, Bytes sealed, MutableBytes body) {
  std::array<unsigned char, Keyring::tag_size> tag;
  std::memcpy(tag.data(), sealed.last(tag.size()).data(), tag.size());
  transform(cipher, header, sealed.first(body.size()), body);
  RONDO_ASSERT(EVP_CIPHER_CTX_ctrl(cipher, EVP_CTRL_AEAD_SET_TAG, tag.size(), tag.data()) == 1);
  int size = 0;
  return EVP_CipherFinal_ex(cipher, tag.data(), &size) == 1;
}

}  // namespace

void Keyring::FreeCipher::operator()(EVP_CIPHER_CTX* cipher) const { EVP_CIPHER_CTX_free(cipher); }

Keyring::Keyring(std::span<const Bytes> secrets) {
  RONDO_ASSERT(!secrets.empty());
  RONDO_ASSERT(secrets.size() <= max_keys);
  const auto make_cipher = [](const EVP_CIPHER* kind, const unsigned char* key, bool encrypts) {
    Cipher cipher{EVP_CIPHER_CTX_new()};
    require_libcrypto(cipher &&
                      EVP_CipherInit_ex2(cipher.get(), kind, key, nullptr, encrypts, nullptr) == 1);
    return cipher;
  };

  for (const Bytes secret : secrets) {
    KeyBytes master;
    KeyBytes name;
    extract("rondo 1 master key", secret, master);
    extract("rondo 1 key name", secret, name);
    Key& key = keys_.emplace_back();
    key.derive = make_cipher(EVP_aes_256_ecb(), master.bytes.data(), true);
    std::memcpy(&key.fingerprint, name.bytes.data(), sizeof key.fingerprint);
    key.hint = static_cast<std::uint8_t>(key.fingerprint % 255 + 1);
  }
  sealer_ = make_cipher(EVP_aes_256_gcm(), nullptr, true);
  trial_.cipher = make_cipher(EVP_aes_256_gcm(), nullptr, false);
  for (Opener& opener : openers_) opener.cipher = make_cipher(EVP_aes_256_gcm(), nullptr, false);
}

std::vector<std::string> Keyring::fingerprints() const {
  std::vector<std::string> names;
  names.reserve(keys_.size());
  for (const Key& key : keys_) names.push_back(fmt::format("{:08x}", key.fingerprint));
  return names;
}

// The subkey is two AES blocks under the master key. libcrypto's HKDF would allocate.
void Keyring::set_subkey(const Cipher& cipher, const Key& key, const Sender& sender) {
  std::array<std::byte, 32> blocks;
  Writer writer{blocks};
  for (const std::uint32_t block : {1U, 2U}) writer.put(block, sender.node, sender.incarnation);
  KeyBytes subkey;
  int size = 0;
  RONDO_ASSERT(EVP_CipherUpdate(key.derive.get(), subkey.bytes.data(), &size, octets(Bytes{blocks}),
                                blocks.size()) == 1);
  RONDO_ASSERT(size == int{sizeof subkey.bytes});
  RONDO_ASSERT(
      EVP_CipherInit_ex2(cipher.get(), nullptr, subkey.bytes.data(), nullptr, -1, nullptr) == 1);
}

void Keyring::seal_as(const Sender& self) { set_subkey(sealer_, keys_.front(), self); }

void Keyring::seal(Bytes header, Bytes body, MutableBytes sealed) {
  RONDO_ASSERT(sealed.size() == body.size() + tag_size);
  unsigned char* tag = octets(sealed.last(tag_size));
  transform(sealer_.get(), header, body, sealed);
  int size = 0;
  RONDO_ASSERT(EVP_CipherFinal_ex(sealer_.get(), tag, &size) == 1);
  RONDO_ASSERT(EVP_CIPHER_CTX_ctrl(sealer_.get(), EVP_CTRL_AEAD_GET_TAG, tag_size, tag) == 1);
}

bool Keyring::open(const Sender& sender, std::uint8_t hint, Bytes header, Bytes sealed,
                   MutableBytes body) {
  RONDO_ASSERT(sealed.size() == body.size() + tag_size);
  for (const Key& key : keys_) {
    if (key.hint != hint) continue;
    const auto known = std::ranges::find_if(openers_, [&](const Opener& opener) {
      return opener.sender == sender && opener.key == &key;
    });
    if (known != openers_.end()) {
      if (decrypt(known->cipher.get(), header, sealed, body)) return true;
      continue;
    }
    set_subkey(trial_.cipher, key, sender);
    if (decrypt(trial_.cipher.get(), header, sealed, body)) {
      trial_.sender = sender;
      trial_.key = &key;
      std::swap(trial_, place_for(sender.node));
      return true;
    }
  }
  return false;
}

// A node has one place, so replays of its earlier runs can displace no other node.
Keyring::Opener& Keyring::place_for(srp::NodeId node) {
  for (Opener& opener : openers_) {
    if (opener.sender.node == node) return opener;
  }
  return openers_[next_place_++ % openers_.size()];
}

}  // namespace rondo::engine
