#pragma once

#include <algorithm>
#include <vector>

#include <nlohmann/json.hpp>
#include <rondo/engine.hpp>

namespace rondo::bench {

// Bytes sent on each ring, as of a tenth of a second ago at most.
inline std::vector<double> ring_loads(const Engine& engine) {
  const nlohmann::json status = nlohmann::json::parse(engine.status_json());
  std::vector<double> loads;
  for (const nlohmann::json& ring : status["rings"]) loads.push_back(ring["counters"]["tx_bytes"]);
  return loads;
}

// A ring that came up late, or that a stall has set back, goes without its copies for a while. That
// is less work than a case is meant to be, so a period with uneven loads must be run again.
inline bool even_loads(const std::vector<double>& before, std::vector<double> after) {
  for (std::size_t ring = 0; ring < after.size(); ++ring) after[ring] -= before[ring];
  return std::ranges::min(after) >= 0.99 * std::ranges::max(after);
}

}  // namespace rondo::bench
