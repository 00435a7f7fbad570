// What the rondo command can ask of a running node.

#include <fmt/core.h>

#include "engine/runtime/runtime.hpp"

namespace rondo::engine {
namespace {

void refuse_unless_redundant(const NodeStatus& node, std::size_t ring) {
  for (std::size_t other = 0; other < node.ring_count; ++other) {
    if (other != ring && !rrp::is_fault(node.rings[other])) return;
  }
  throw std::runtime_error(fmt::format("Ring {} stays in use, because no other ring works.", ring));
}

}  // namespace

void Runtime::set_ring_enabled(std::size_t ring, bool enabled) {
  const std::size_t rings = ports_.all().size();
  if (ring >= rings) {
    throw std::runtime_error(fmt::format("There is no ring {}; the last is {}.", ring, rings - 1));
  }
  if (!enabled) refuse_unless_redundant(report().snapshot.node, ring);
  post_to_core([ring, enabled](TokenCore& core) { core.set_enabled(ring, enabled); });
}

void Runtime::reload_on_request() {
  try {
    if (!options_.read_config) throw std::runtime_error("This node has no config file to reload.");
    reload(options_.read_config());
  } catch (const std::exception& error) {
    log_.write(LogLevel::error, fmt::format("The reload changed nothing: {}", error.what()));
    throw;
  }
}

std::string Runtime::answer(const Request& request) {
  if (request.text == "status") {
    catch_up();
    return to_json(report());
  }
  if (!request.privileged) {
    throw std::runtime_error("Only root and the daemon's own user may change the node.");
  }
  const auto carry_out = [&] {
    if (request.text == "reload") return reload_on_request();
    for (std::size_t ring = 0; ring < rrp::max_rings; ++ring) {
      if (request.text == fmt::format("ring enable {}", ring)) return set_ring_enabled(ring, true);
      if (request.text == fmt::format("ring disable {}", ring))
        return set_ring_enabled(ring, false);
    }
    throw std::runtime_error("The daemon, Rondo " RONDO_VERSION ", does not know this request.");
  };
  carry_out();
  catch_up();
  return {};
}

}  // namespace rondo::engine
