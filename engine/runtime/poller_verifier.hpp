#pragma once

#include <atomic>
#include <memory>

#include "drivers/pipeline.hpp"
#include "engine/seal/envelope.hpp"

namespace rondo::engine {

// Checks and decrypts datagrams on a poller, which spares the token core the work. What fails here
// goes to the core as it came, and the core finds the reason.
class PollerVerifier final : public drivers::Verifier {
 public:
  // Without `keys` it runs in the clear.
  explicit PollerVerifier(const Keyring* keys) : keys_(keys != nullptr ? keys->clone() : nullptr) {}
  ~PollerVerifier() { delete next_keys_.load(); }

  // For the control plane.
  void rekey(const Keyring& keys) { delete next_keys_.exchange(keys.clone().release()); }

  bool verify(Bytes datagram, MutableBytes verified) override {
    maintain();
    return Envelope::verify(datagram, keys_.get(), verified);
  }

  void maintain() override {
    if (next_keys_.load(std::memory_order_relaxed) != nullptr)
      keys_.reset(next_keys_.exchange(nullptr));
  }

 private:
  std::unique_ptr<Keyring> keys_;
  std::atomic<Keyring*> next_keys_ = nullptr;  // Whoever takes it out owns it.
};

}  // namespace rondo::engine
