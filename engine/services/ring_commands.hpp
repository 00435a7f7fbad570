#pragma once

// Hands the callers' commands to the ring one at a time, and tells each how it ended.

#include "engine/services/callers.hpp"

namespace rondo::engine {

class RingCommands {
 public:
  RingCommands(const ServiceHost& host, Callers& callers) : host_(host), callers_(callers) {}

  // `on_success` takes over the reply, if there is one.
  void run(const ServiceRequest& request, const NodeCommand& command,
           std::function<void()> on_success = {}) {
    if (!request.privileged) return callers_.reply(request.caller, Outcome::denied);
    // Callers that hang up leave their commands behind.
    if (waiting_.size() == Callers::callers_max)
      return callers_.reply(request.caller, Outcome::try_again);
    waiting_.push_back({request.caller, command, std::move(on_success)});
    if (waiting_.size() == 1) submit_first();
  }

  void take(const CommandStatus& status) {
    if (std::exchange(finished_, status.finished) == status.finished) return;
    RONDO_ASSERT(!waiting_.empty());
    const Waiting first = std::move(waiting_.front());
    waiting_.pop_front();
    submit_first();
    if (status.last_result == CommandResult::done && first.on_success) return first.on_success();
    const bool to_kill = first.command.kind == NodeCommand::Kind::kill;
    const std::array outcomes{Outcome::ok, Outcome::invalid,
                              to_kill ? Outcome::not_found : Outcome::no_such_node,
                              Outcome::unsupported};
    callers_.reply(first.caller, outcomes.at(static_cast<std::size_t>(status.last_result)));
  }

 private:
  struct Waiting {
    CallerId caller;
    NodeCommand command;
    std::function<void()> on_success;
  };

  void submit_first() {
    for (; !waiting_.empty(); waiting_.pop_front()) {
      try {
        return host_.submit(waiting_.front().command);
      } catch (const std::runtime_error&) {
        callers_.reply(waiting_.front().caller, Outcome::try_again);
      }
    }
  }

  const ServiceHost& host_;
  Callers& callers_;
  std::deque<Waiting> waiting_;  // The first is with the token core.
  std::uint64_t finished_ = 0;
};

}  // namespace rondo::engine
