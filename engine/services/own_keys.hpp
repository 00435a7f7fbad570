#pragma once

// The keys that the daemon itself puts in the two maps, with corosync's names and types.

#include "engine/services/key_map.hpp"

namespace rondo::engine {

// Those of the config file, what programs need and the file leaves out, and the values in use.
Keys config_keys(const NodeFacts& facts);
// What the quorum has made of the config.
Keys votequorum_keys(const NodeFacts& facts, const QuorumState& state);
Keys statistics_keys(const Report& report);

}  // namespace rondo::engine
