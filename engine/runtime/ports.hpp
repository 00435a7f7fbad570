#pragma once

#include <array>
#include <memory>
#include <thread>
#include <vector>

#include <rondo/config.hpp>

#include "drivers/device_slot.hpp"
#include "drivers/pipeline.hpp"
#include "drivers/settings.hpp"
#include "engine/placement/placement.hpp"
#include "engine/runtime/poller_verifier.hpp"
#include "rrp/settings.hpp"

namespace rondo::engine {

// By the network's number.
template <class T>
using PerNetwork = std::array<T, rrp::max_networks>;

// A port for each network that there can be, as the token core sees it in either layout. They last
// while the devices behind them come and go.
class Ports {
 public:
  // The envelope is read here and in start(), before the token core has it.
  Ports(const Envelope& envelope, const Placement& placement);

  const PerNetwork<drivers::DeviceSlot*>& slots() const { return slots_; }
  // Once, when the first devices are in their slots. In the pipelined layout each network of
  // `settings` gets a poller; the token core itself drives one that is added later.
  const PerNetwork<drivers::Port*>& start(const drivers::Settings& settings,
                                          const Placement& placement, Config::Idle idle);
  drivers::SendBuffers& send_buffers() { return send_buffers_; }
  void rekey(const Keyring& keys) {
    for (const auto& verifier : verifiers_) verifier->rekey(keys);
  }
  // Once the token core has stopped. Its last datagrams go out first.
  void stop_pollers() { pollers_.clear(); }

 private:
  const Envelope& envelope_;
  drivers::SendBuffers send_buffers_;
  std::vector<std::unique_ptr<PollerVerifier>> verifiers_;
  PerNetwork<std::unique_ptr<drivers::Port>> owned_;  // Pipelines take theirs from here.
  std::vector<std::unique_ptr<drivers::Pipeline>> pipelines_;
  PerNetwork<drivers::DeviceSlot*> slots_{};
  PerNetwork<drivers::Port*> ports_{};
  std::vector<std::jthread> pollers_;
};

}  // namespace rondo::engine
