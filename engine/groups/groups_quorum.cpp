// The part of groups.hpp that takes votes and the nodes' commands.

#include "engine/groups/groups.hpp"

namespace rondo::engine {

void Groups::set_quorum(const QuorumSettings& quorum) {
  if (quorum_.reconfigure(quorum)) packer_.send_vote();
}

void Groups::call_device(const DeviceCall& call) {
  quorum_.call_device(call);
  ++revision_;
}

void Groups::submit(const NodeCommand& command) {
  commands_.submit(command);
  if (!quorum_.extended()) commands_.restart(false);
  ++revision_;
}

bool Groups::apply_vote(NodeEntry& node, const Record& record) {
  if (record.body_size() < Vote::least_size) return false;
  quorum_.take_vote(node.id, record.body_as<Vote>());
  node.reported = true;
  ++revision_;
  if (!directory_.exchanging()) {
    notify_quorum();
  } else if (directory_.all_reported()) {
    close_exchange();
  }
  return true;
}

bool Groups::apply_command(const NodeEntry& node, const Record& record) {
  const auto command = record.body_as<NodeCommand>();
  const bool known = command.kind <= NodeCommand::Kind::leave;
  if (!quorum_.extended() || record.body_size() < sizeof command || !known) return false;
  const std::optional<CommandResult> result = run_command(node.id, command);
  const bool submitted = &node == &directory_.self() && command.kind <= NodeCommand::Kind::kill;
  if (submitted && result) commands_.finish(*result);
  ++revision_;
  notify_quorum();
  return true;
}

std::optional<CommandResult> Groups::run_command(srp::NodeId from, const NodeCommand& command) {
  if (command.kind == NodeCommand::Kind::reload) {
    commands_.note_reload();
  } else if (command.kind == NodeCommand::Kind::kill) {
    if (!directory_.ring().contains(command.node)) return CommandResult::no_such_node;
    if (command.node == directory_.self().id) commands_.note_kill(from, command);
  } else {
    return quorum_.apply(from, command);
  }
  return CommandResult::done;
}

void Groups::notify_quorum() {
  packer_.retry_held();  // The wait for a device may have ended.
  if (notifier_.last_sent().quorate == quorate()) return;
  ClientConfiguration ring = notifier_.last_sent();
  ring.quorate = quorate();
  notifier_.notify_ring(ring, directory_.ring());
}

}  // namespace rondo::engine
