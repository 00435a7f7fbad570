#pragma once

// What the services know of the node, and may ask of it.

#include <functional>

#include <rondo/engine.hpp>

#include "engine/config/full_config.hpp"
#include "engine/groups/quorum.hpp"
#include "engine/telemetry/report.hpp"

namespace rondo::engine {

// It changes with a reload.
struct NodeFacts {
  srp::NodeId self = srp::NodeId::nobody;
  FullConfig config;  // Effective.
  QuorumSettings quorum;
  Access access;
};

// From the token core, in order. One is left out only if the services are far behind.
struct QuorumNews {
  QuorumState quorum;
  CommandStatus commands;
};

// Each throws if it cannot be done now.
struct ServiceHost {
  std::function<Report()> report;
  std::function<void(const NodeCommand&)> submit;
  std::function<void(const DeviceCall&)> call_device;
  std::function<void(Access)> grant;  // Besides what the config grants.
  std::function<void(LogLevel, const std::string&)> log;
  std::function<bool()> takes_requests;
  std::function<void(HostRequest)> request;
  std::function<void()> reload;  // This may wait for long.
};

}  // namespace rondo::engine
