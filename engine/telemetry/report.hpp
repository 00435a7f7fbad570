#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <rondo/config.hpp>

#include "engine/hub/listener.hpp"
#include "engine/placement/placement.hpp"
#include "engine/telemetry/recorded_event.hpp"

namespace rondo::engine {

// One of the two is empty.
struct DeviceStatus {
  std::string description;
  std::string problem;  // Why there is no device.

  bool operator==(const DeviceStatus&) const = default;
};

struct NetworkReport {
  std::size_t number = 0;
  std::optional<drivers::Endpoint> address;
  DeviceStatus device;
};

// All that there is to say of a running node.
struct Report {
  Instant now;
  Instant started;
  Snapshot snapshot;
  Config config;  // Effective, and with this node's id.
  Placement placement;
  bool polled = false;
  std::vector<NetworkReport> networks;
  std::vector<std::string> keys;  // Fingerprints, the sealing key first; none in the clear.
  std::vector<ClientStatus> clients;
};

std::string to_json(const Report& report);
std::string to_metrics(const Report& report);

struct Count {
  std::string_view name;
  std::string_view meaning;
  std::uint64_t value = 0;
};

// The node's totals, under the names that both forms use.
std::vector<Count> counts(const Snapshot& snapshot);

}  // namespace rondo::engine
