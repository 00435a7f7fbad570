#include "engine/seal/keyring.hpp"

#include <algorithm>
#include <string_view>

#include <fmt/format.h>
#include <openssl/hmac.h>

#include "engine/seal/openssl_cipher.hpp"

namespace rondo::engine {
namespace {

// HKDF's extract step: a secret of any length and form gives a uniform key for each purpose.
KeyBytes extract(std::string_view purpose, Bytes secret) {
  KeyBytes key;
  require_libcrypto(HMAC(EVP_sha256(), purpose.data(), static_cast<int>(purpose.size()),
                         octets(secret), secret.size(), key.bytes.data(), nullptr) != nullptr);
  return key;
}

}  // namespace

struct Keyring::Key {
  KeyBytes master;
  std::uint32_t fingerprint = 0;
  OpenSslCipher derive = make_cipher(EVP_aes_256_ecb(), master.bytes.data());
  std::uint8_t hint = static_cast<std::uint8_t>(fingerprint % 255 + 1);
};

Keyring::Keyring() = default;
Keyring::~Keyring() = default;

Keyring::Keyring(std::span<const Bytes> secrets) {
  RONDO_ASSERT(!secrets.empty());
  RONDO_ASSERT(secrets.size() <= max_keys);
  for (const Bytes secret : secrets) {
    const KeyBytes name = extract("rondo 1 key name", secret);
    keys_.push_back({extract("rondo 1 master key", secret),
                     Reader{std::as_bytes(std::span{name.bytes})}.get<std::uint32_t>()});
  }
}

std::unique_ptr<Keyring> Keyring::clone() const {
  std::unique_ptr<Keyring> copy{new Keyring};
  for (const Key& key : keys_) copy->keys_.push_back({key.master, key.fingerprint});
  return copy;
}

std::uint8_t Keyring::hint() const { return keys_.front().hint; }

std::vector<std::string> Keyring::fingerprints() const {
  std::vector<std::string> names;
  names.reserve(keys_.size());
  for (const Key& key : keys_) names.push_back(fmt::format("{:08x}", key.fingerprint));
  return names;
}

// The subkey is two AES blocks under the master key. libcrypto's HKDF would allocate.
void Keyring::set_subkey(Gcm& cipher, const Key& key, const Sender& sender) {
  std::array<std::byte, 32> blocks;
  Writer writer{blocks};
  for (const std::uint32_t block : {1U, 2U}) writer.put(block, sender.node, sender.incarnation);
  KeyBytes subkey;
  int size = 0;
  RONDO_ASSERT(EVP_CipherUpdate(key.derive.get(), subkey.bytes.data(), &size, octets(Bytes{blocks}),
                                blocks.size()) == 1);
  RONDO_ASSERT(size == int{sizeof subkey.bytes});
  cipher.set_key(subkey);
}

void Keyring::seal_as(const Sender& self) { set_subkey(*sealer_, keys_.front(), self); }

void Keyring::seal(Bytes header, Bytes body, MutableBytes sealed) {
  RONDO_ASSERT(sealed.size() == body.size() + Gcm::tag_size);
  sealer_->seal(header, body, sealed);
}

bool Keyring::open(const Sender& sender, std::uint8_t hint, Bytes header, Bytes sealed,
                   MutableBytes body) {
  RONDO_ASSERT(sealed.size() == body.size() + Gcm::tag_size);
  for (const Key& key : keys_) {
    if (key.hint != hint) continue;
    const auto known = std::ranges::find_if(openers_, [&](const Opener& opener) {
      return opener.sender == sender && opener.key == &key;
    });
    if (known != openers_.end()) {
      if (known->cipher->open(header, sealed, body)) return true;
      continue;
    }
    set_subkey(*trial_.cipher, key, sender);
    if (trial_.cipher->open(header, sealed, body)) {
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
