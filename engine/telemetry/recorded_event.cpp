#include "engine/telemetry/recorded_event.hpp"

#include <cctype>

#include <fmt/format.h>

namespace rondo::engine {
namespace {

std::string listed(const srp::NodeSet& nodes) {
  std::string text;
  for (const srp::NodeId id : nodes) text += fmt::format(" {}", static_cast<std::uint32_t>(id));
  return text;
}

struct Description {
  std::string operator()(Lifecycle step) const {
    switch (step) {
      case Lifecycle::started:
        return "The node has started.";
      case Lifecycle::reloaded:
        return "The new config is in force.";
      case Lifecycle::stopping:
        return "Stopping: sending what clients have committed.";
      case Lifecycle::stopped:
        return "The node has left the ring.";
      case Lifecycle::stopped_unfinished:
        break;
    }
    return "The node has left the ring, but time ran out before every member had its messages.";
  }
  std::string operator()(const Event& event) const {
    std::string text = describe(event) + ".";
    text[0] = static_cast<char>(std::toupper(text[0]));
    return text;
  }
  std::string operator()(const srp::Configuration& view) const {
    const bool regular = view.kind == srp::ConfigurationKind::regular;
    std::string text = fmt::format("{} {}.{}: members{}", regular ? "View" : "Transitional view",
                                   static_cast<std::uint32_t>(view.ring.representative),
                                   view.ring.seq.value, listed(view.members));
    if (regular && !view.joined.empty()) text += "; joined" + listed(view.joined);
    if (!view.left.empty()) text += "; left" + listed(view.left);
    return text + ".";
  }
  std::string operator()(QuorumChanged change) const {
    return change.quorate ? "This node has quorum." : "This node has lost quorum.";
  }
  std::string operator()(const Repairs& repairs) const {
    const char* stalled = "This process was kept from running for half of `token` or more. ";
    return fmt::format("{}Repairs: {} messages asked for, {} resent; {} tokens resent.",
                       repairs.stalls > 0 ? stalled : "", repairs.requests, repairs.retransmits,
                       repairs.token_resends);
  }
};

struct Severity {
  static LogLevel warn_if(bool bad, LogLevel otherwise = LogLevel::info) {
    return bad ? LogLevel::warning : otherwise;
  }

  LogLevel operator()(Lifecycle step) const {
    return warn_if(step == Lifecycle::stopped_unfinished);
  }
  LogLevel operator()(const Event& event) const { return std::visit(*this, event); }
  LogLevel operator()(const srp::Configuration& view) const {
    return view.kind == srp::ConfigurationKind::regular ? LogLevel::info : LogLevel::debug;
  }
  LogLevel operator()(QuorumChanged change) const { return warn_if(!change.quorate); }
  LogLevel operator()(const Repairs& repairs) const {
    return warn_if(repairs.stalls > 0, LogLevel::debug);
  }

  LogLevel operator()(const srp::Transition& transition) const {
    using enum srp::Cause;
    const srp::Cause cause = transition.cause;
    if (cause == progress) return LogLevel::debug;
    return warn_if(cause != join_received && cause != node_found && cause != node_left);
  }
  LogLevel operator()(const PathChanged& path) const { return warn_if(rrp::is_fault(path.reason)); }
  LogLevel operator()(const NetworkChanged& network) const {
    return warn_if(rrp::is_fault(network.reason));
  }
  LogLevel operator()(const Dropped& dropped) const {
    return warn_if(dropped.why != Drop::unproven, LogLevel::debug);
  }
  LogLevel operator()(const PaceChanged& path) const { return warn_if(path.slow); }
  LogLevel operator()(const MulticastMissing& /*missing*/) const { return LogLevel::warning; }
};

}  // namespace

std::string describe(const RecordedEvent& event) { return std::visit(Description{}, event); }

LogLevel level_of(const RecordedEvent& event) { return std::visit(Severity{}, event); }

}  // namespace rondo::engine
