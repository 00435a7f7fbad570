#pragma once

#include <memory>
#include <thread>
#include <vector>

#include <rondo/config.hpp>

#include "drivers/pipeline.hpp"
#include "drivers/settings.hpp"
#include "engine/placement/placement.hpp"

namespace rondo::engine {

// A port for each network as the token core sees it, in either layout.
class Ports {
 public:
  Ports(const drivers::Settings& settings, const Placement& placement, Config::Idle idle);

  const std::vector<drivers::Port*>& all() const { return ports_; }
  // Once the token core has stopped. Its last datagrams go out first.
  void stop_pollers() { pollers_.clear(); }

 private:
  std::vector<std::unique_ptr<drivers::Port>> devices_;  // Pipelines take theirs from here.
  std::vector<std::unique_ptr<drivers::Pipeline>> pipelines_;
  std::vector<drivers::Port*> ports_;
  std::vector<std::jthread> pollers_;
};

}  // namespace rondo::engine
