#pragma once

// libcfg's shutdown handshake: before the node stops at a caller's request, those that track
// shutdowns may object. One that hangs up or stops tracking has consented.

#include <set>

#include "engine/services/key_map.hpp"

namespace rondo::engine {

class ShutdownService {
 public:
  ShutdownService(const ServiceHost& host, Callers& callers, const KeyMap& keys)
      : host_(host), callers_(callers), keys_(keys) {}

  void serve(const ServiceRequest& request);
  void forget(CallerId caller);
  void poll(Instant now);
  Instant deadline() const { return attempt_ ? attempt_->deadline : never; }

 private:
  struct Attempt {
    CallerId caller{};
    ShutdownKind kind{};
    Instant deadline;
    std::set<CallerId> unanswered;
    bool refused = false;
  };

  void begin(const ServiceRequest& request, ShutdownKind kind);
  void take_answer(CallerId caller, bool consents);

  const ServiceHost& host_;
  Callers& callers_;
  const KeyMap& keys_;
  std::set<CallerId> trackers_;
  std::optional<Attempt> attempt_;
};

}  // namespace rondo::engine
