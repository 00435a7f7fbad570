#pragma once

// The body of a Report: a replica's status, and the nodes that have a replica.

#include <optional>

#include "engine/replica/rules/buffer.hpp"
#include "engine/replica/rules/prefix.hpp"

namespace rondo::replica {

struct Reported {
  ReplicaStatus status;
  std::vector<Node> present;
};

std::string encode_report(const Reported& report);
std::optional<Reported> decode_report(Bytes body);

}  // namespace rondo::replica
