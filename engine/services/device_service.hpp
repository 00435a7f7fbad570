#pragma once

// Serves the calls of a quorum device, such as corosync-qdevice. Its name is kept here, and its
// vote goes to the token core. A caller is answered once the core has taken the call, which does
// not wait for the ring.

#include "engine/services/callers.hpp"

namespace rondo::engine {

inline ShownRing shown_ring(const QuorumState& state) {
  return {state.short_seq(), static_cast<std::uint32_t>(state.ring.representative)};
}

class DeviceService {
 public:
  DeviceService(const ServiceHost& host, const NodeFacts& facts, const QuorumState& state,
                Callers& callers)
      : host_(host), facts_(facts), state_(state), callers_(callers) {}

  void serve(const ServiceRequest& request);
  // The state has changed.
  void answer_calls();
  const std::string& name() const { return name_; }  // Empty unless it is registered.

 private:
  Outcome check(const ServiceRequest& request, const std::string& name) const;
  void pass_on(CallerId caller, const DeviceCall& call);

  const ServiceHost& host_;
  const NodeFacts& facts_;
  const QuorumState& state_;
  Callers& callers_;
  std::string name_;
  std::deque<CallerId> waiting_;
  std::uint64_t answered_ = 0;
};

}  // namespace rondo::engine
