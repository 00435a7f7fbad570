#pragma once

// What a log must do once its faults have ended. Each throws std::runtime_error if it does not.

#include "tests/sim/replica/deployment.hpp"

namespace rondo::sim {

// Runs until `lack`, which says what is still to happen, gives nothing.
void await(Site& site, Deployment& log, const std::function<std::string()>& lack);

// Every client has its outcomes, every timer has fired, the voters have changed, one replica leads,
// and all are ready and hold all that was acknowledged.
void converge(Site& site, Deployment& log);

// Reads the log of each replica, which the history compares, and checks that no disk holds much
// more than it needs.
void audit(Site& site, Deployment& log);

}  // namespace rondo::sim
