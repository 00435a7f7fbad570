#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace rondo::sim {

// How much of the protocol a run has reached.
struct Coverage {
  std::array<std::array<std::uint64_t, 4>, 4> transitions{};  // From, to.
  std::array<std::uint64_t, 12> causes{};                     // Of entering Gather.
  std::uint64_t deliveries = 0;
  std::uint64_t transitional_deliveries = 0;
  std::uint64_t network_faults = 0;

  Coverage& operator+=(const Coverage& other);
};

struct Outcome {
  std::string failure;  // Empty if the run passed.
  Coverage coverage;
};

// Draws a cluster, its traffic and its faults from the seed. Checks safety, then heals everything
// and demands one ring that delivers.
Outcome run_chaos(std::uint64_t seed, bool trace);

}  // namespace rondo::sim
