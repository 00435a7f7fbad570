#pragma once

// Serves libcmap. Each node has a map of its own, which holds the config, what the node makes of
// it, and whatever callers write. A second map has statistics, and takes no writes.

#include <set>

#include "engine/services/key_map.hpp"
#include "engine/services/ring_commands.hpp"

namespace rondo::engine {

class KeyService {
 public:
  static constexpr std::size_t keys_max = 65536;
  static constexpr std::size_t bytes_max = std::size_t{16} << 20;

  KeyService(const ServiceHost& host, const NodeFacts& facts, Callers& callers,
             RingCommands& commands);

  void serve(const ServiceRequest& request);
  void forget(CallerId caller);
  // The facts have changed.
  void on_reload();
  void take(const QuorumState& before, const QuorumState& now);
  void poll(Instant now);
  Instant deadline() const { return statistics_.tracked() ? statistics_due_ : never; }

  const KeyMap& map() const { return map_; }

 private:
  void get(CallerId caller, const KeyMap& map, FieldReader arguments);
  void next(CallerId caller, const KeyMap& map, FieldReader arguments);
  void change(const ServiceRequest& request);
  Outcome may_change(const ServiceRequest& request, const std::string& name) const;
  Outcome store(const std::string& name, const std::optional<KeyValue>& value);
  void grant_access();
  void note_member(const Voter& voter, const Report& report);
  void refresh_statistics(Instant now);

  const ServiceHost& host_;
  const NodeFacts& facts_;
  Callers& callers_;
  RingCommands& commands_;
  KeyMap map_;
  Keys config_keys_;  // Both are in map_.
  Keys quorum_keys_;
  KeyMap statistics_;
  Instant statistics_due_ = long_ago;
  std::set<CallerId> on_statistics_;
};

}  // namespace rondo::engine
