#pragma once

#include <vector>

#include "engine/placement/placement.hpp"

namespace rondo::engine {

// A physical core.
struct Core {
  std::vector<unsigned> cpus;  // Those of its hardware threads that we may use; never empty.
  unsigned numa_node = 0;
};

// At least one, in hwloc's order.
// Those of `named` count if the control group allows them: no process inherits an isolated CPU, but
// any may ask for one.
std::vector<Core> allowed_cores(const std::vector<unsigned>& named);
std::vector<Core> allowed_cores(const SyntheticMachine& machine);

}  // namespace rondo::engine
