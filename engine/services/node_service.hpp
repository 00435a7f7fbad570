#pragma once

// Serves libcfg, but for the shutdown handshake: addresses and links, the reload of the whole
// cluster, and the killing of a node.

#include "engine/services/mailbox.hpp"
#include "engine/services/ring_commands.hpp"

namespace rondo::engine {

class NodeService {
 public:
  NodeService(const ServiceHost& host, const NodeFacts& facts, Callers& callers,
              RingCommands& commands, Mailbox& mailbox)
      : host_(host), facts_(facts), callers_(callers), commands_(commands), mailbox_(mailbox) {}

  void serve(const ServiceRequest& request);
  // Before the commands' callers are answered, and after.
  void follow_reloads(const CommandStatus& status);
  void follow_kill(const CommandStatus& status);

 private:
  bool shows_knet() const;
  void give_addresses(CallerId caller, std::uint32_t node);
  void give_node_status(CallerId caller, std::uint32_t node);
  void give_network_status(CallerId caller);
  void kill(const ServiceRequest& request);
  void reopen_logs(const ServiceRequest& request);
  void start_reload();

  const ServiceHost& host_;
  const NodeFacts& facts_;
  Callers& callers_;
  RingCommands& commands_;
  Mailbox& mailbox_;
  std::uint64_t reloads_wanted_ = 0;
  bool reloading_ = false;
  std::multimap<std::uint64_t, CallerId> reload_callers_;  // By the reload that each waits for.
  bool killed_ = false;
};

}  // namespace rondo::engine
