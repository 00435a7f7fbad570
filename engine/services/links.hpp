#pragma once

// A path between this node and another, which corosync calls a link.

#include "engine/ipc/services.hpp"
#include "engine/telemetry/report.hpp"

namespace rondo::engine {

struct Link {
  LinkStatus status;
  std::string local;  // Either is empty while it is not known.
  std::string remote;
};

// One for each network, to this node itself too. None if there is no such node.
std::vector<Link> links_to(const Report& report, std::uint32_t node);

}  // namespace rondo::engine
