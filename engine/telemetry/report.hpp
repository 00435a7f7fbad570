#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <rondo/config.hpp>

#include "engine/hub/listener.hpp"
#include "engine/placement/placement.hpp"
#include "engine/telemetry/recorded_event.hpp"

namespace rondo::engine {

// All that there is to say of a running node.
struct Report {
  Instant now;
  Instant started;
  Snapshot snapshot;
  Config config;  // Effective, and with this node's id.
  Placement placement;
  bool polled = false;
  std::vector<drivers::Endpoint> addresses;  // One for each network, as is the next.
  std::vector<std::string> devices;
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
