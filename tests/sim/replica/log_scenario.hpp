#pragma once

// The runs of the replicated log. They have seeds of their own.

#include "tests/sim/scenario.hpp"

namespace rondo::sim {

// Nothing is run unless the name of the scenario ends in `only`.
Run run_log_seed(std::uint64_t seed, bool trace, std::string_view only = {});

}  // namespace rondo::sim
