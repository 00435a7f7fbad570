#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "engine/seal/gcm.hpp"
#include "srp/ids.hpp"

namespace rondo::engine {

// One run of one node. Each has its own subkey, so no two share a nonce space.
struct Sender {
  srp::NodeId node = srp::NodeId::nobody;
  srp::Incarnation incarnation = srp::Incarnation::none;

  bool operator==(const Sender&) const = default;
};

// AES-256-GCM under the cluster's keys. Only construction and destruction allocate or free, so a
// keyring is made and dropped off the token core and used on it.
class Keyring {
 public:
  static constexpr std::size_t max_keys = 4;

  // The first secret seals, and any of them opens.
  explicit Keyring(std::span<const Bytes> secrets);
  ~Keyring();
  // The same keys, for another thread.
  std::unique_ptr<Keyring> clone() const;

  // Public names for the keys, the sealing key first, by which operators can compare nodes.
  std::vector<std::string> fingerprints() const;
  // Travels with each packet and spares the receiver most trials of a wrong key. Never zero.
  std::uint8_t hint() const;

  void seal_as(const Sender& self);
  // As in Gcm.
  void seal(Bytes header, Bytes body, MutableBytes sealed);
  bool open(const Sender& sender, std::uint8_t hint, Bytes header, Bytes sealed, MutableBytes body);

 private:
  struct Key;
  // A cipher that is keyed for one sender.
  struct Opener {
    Sender sender;
    const Key* key = nullptr;
    std::unique_ptr<Gcm> cipher = make_gcm();
  };

  Keyring();
  static void set_subkey(Gcm& cipher, const Key& key, const Sender& sender);
  Opener& place_for(srp::NodeId node);

  std::vector<Key> keys_;
  std::unique_ptr<Gcm> sealer_ = make_gcm();
  // Only a packet that has opened moves its sender here from `trial_`, so forgeries evict no one.
  std::array<Opener, srp::max_nodes> openers_;
  Opener trial_;
  std::size_t next_place_ = 0;
};

}  // namespace rondo::engine
