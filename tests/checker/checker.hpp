#pragma once

#include <optional>
#include <string>

#include "tests/checker/log.hpp"

namespace rondo::checker {

struct Violation {
  int property;  // As numbered in docs/guarantees.md.
  std::string detail;
};

// Properties 1 to 11, which hold at every moment.
std::optional<Violation> check_safety(const Logs& logs);

// Property 12, for when the faults have stopped and the nodes have had time.
std::optional<Violation> check_liveness(const Logs& logs);

}  // namespace rondo::checker
