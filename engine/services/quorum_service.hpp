#pragma once

// Serves libquorum and libvotequorum. For each ring their trackers are told its nodes, and then,
// once every quorum device has been heard, whether it has quorum. A caller that asks meanwhile gets
// the count without the device.

#include "engine/services/device_service.hpp"
#include "engine/services/ring_commands.hpp"

namespace rondo::engine {

class QuorumService {
 public:
  QuorumService(const ServiceHost& host, const NodeFacts& facts, const QuorumState& state,
                Callers& callers, RingCommands& commands)
      : facts_(facts),
        state_(state),
        callers_(callers),
        commands_(commands),
        device_(host, facts, state, callers) {}

  // Only once the state has a ring.
  void serve(const ServiceRequest& request);
  void forget(CallerId caller) { trackers_.erase(caller); }
  // The state has changed.
  void take(const QuorumState& before);

 private:
  Outcome track(CallerId caller, FieldReader arguments);
  void give_info(CallerId caller, srp::NodeId node);
  std::uint32_t flags_of(const Vote& vote) const;
  NodeStanding standing(srp::NodeId node) const;
  void remember_voters();
  std::vector<std::uint32_t> members() const;
  std::string nodes_event(const QuorumState& before) const;
  std::string quorum_event() const;
  void post(CallerId caller, std::uint64_t context, ServiceEvent kind, const std::string& fields);
  void post_to_all(ServiceEvent kind, const std::string& fields);

  const NodeFacts& facts_;
  const QuorumState& state_;
  Callers& callers_;
  RingCommands& commands_;
  DeviceService device_;
  std::map<CallerId, std::uint64_t> trackers_;  // With their contexts.
  std::map<srp::NodeId, Vote> known_;           // Members, and those that were.
  bool quorate_ = false;                        // As the trackers were last told.
  bool quorum_due_ = false;
};

}  // namespace rondo::engine
