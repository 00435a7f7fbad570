#pragma once

// Commands that one node gives to all the members of its ring, in order with the messages. They
// need the feature votequorum. This holds those that wait to be sent, and what the control plane is
// to know of those that were delivered.

#include <optional>
#include <utility>

#include "engine/groups/vote.hpp"

namespace rondo::engine {

struct NodeCommand {
  enum class Kind : std::uint16_t {
    // An operator's.
    set_expected,  // To `value`.
    set_votes,     // Of `node`, to `value`.
    end_wait,      // For all nodes.
    reload,
    kill,  // `node`, for `reason`.
    // The node's own.
    lower_expected,  // To the votes present.
    device,          // Its `device` has changed.
    leave,           // It is about to stop.
  };
  static constexpr std::size_t kinds = static_cast<std::size_t>(Kind::leave) + 1;

  Kind kind{};
  DeviceState device;
  srp::NodeId node{};
  std::uint32_t value = 0;
  std::array<char, 256> reason{};  // Padded with zeros.
};
static_assert(sizeof(NodeCommand) == 268 && Plain<NodeCommand>);

enum class CommandResult : std::uint8_t { done, refused, no_such_node, unsupported };

// It only counts up, so a reader that skips one of these misses nothing.
struct CommandStatus {
  std::uint64_t finished = 0;  // Of this node's operator.
  CommandResult last_result{};
  std::uint64_t reloads = 0;
  srp::NodeId killed_by = srp::NodeId::nobody;
  std::array<char, 256> kill_reason{};
};

class NodeCommands {
 public:
  // It replaces one of its kind that is still waiting.
  void send(const NodeCommand& command) {
    std::optional<NodeCommand>& place = waiting_.at(static_cast<std::size_t>(command.kind));
    if (!place) ++waiting_count_;
    place = command;
  }
  bool any_waiting() const { return waiting_count_ > 0; }
  // Its bytes last until the next call.
  Bytes take_next() {
    auto* next = std::ranges::find_if(waiting_, [](const auto& each) { return each.has_value(); });
    RONDO_ASSERT(next != waiting_.end());
    sending_ = std::exchange(*next, std::nullopt).value_or(NodeCommand{});
    --waiting_count_;
    return std::as_bytes(std::span{&sending_, 1});
  }

  // One at a time. It is sent on each new ring until it has finished.
  void submit(const NodeCommand& command) {
    RONDO_ASSERT(!submitted_ && command.kind <= NodeCommand::Kind::kill);
    submitted_ = command;
    send(command);
  }
  void finish(CommandResult result) {
    if (!std::exchange(submitted_, std::nullopt)) return;
    ++status_.finished;
    status_.last_result = result;
  }
  void restart(bool supported) {
    waiting_ = {};
    waiting_count_ = 0;
    if (!supported) finish(CommandResult::unsupported);
    if (submitted_) send(*submitted_);
  }

  void note_reload() { ++status_.reloads; }
  void note_kill(srp::NodeId by, const NodeCommand& command) {
    status_.killed_by = by;
    status_.kill_reason = command.reason;
  }
  const CommandStatus& status() const { return status_; }

 private:
  std::size_t waiting_count_ = 0;
  std::array<std::optional<NodeCommand>, NodeCommand::kinds> waiting_{};
  NodeCommand sending_;
  std::optional<NodeCommand> submitted_;
  CommandStatus status_;
};

}  // namespace rondo::engine
