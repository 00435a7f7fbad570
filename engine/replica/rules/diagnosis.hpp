#pragma once

// Tells an operator why the log has no majority.

#include "engine/replica/rules/log.hpp"
#include "engine/replica/rules/peers.hpp"

namespace rondo::replica {

// Empty if an election should succeed.
std::string explain_missing_majority(const Context& context, const Log& log, const Peers& peers);

}  // namespace rondo::replica
