#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <vector>

#include <rondo/log.hpp>

#include "engine/config/full_config.hpp"
#include "engine/telemetry/log.hpp"

namespace rondo::daemon {

// Writes to wherever the config's logging section says. Each of those places has a queue and a
// thread of its own, so one whose reader has stopped holds up neither the daemon nor the others.
// Any thread may call it.
class Logger {
 public:
  explicit Logger(const engine::FullConfig& config);

  void operator()(LogLevel level, std::string_view line) const;
  void operator()(const std::vector<Diagnostic>& remarks, Diagnostic::Severity which) const;
  void set_debug(bool wanted) { debug_ = wanted; }
  // After a rotation. If it throws, the old file stays in use.
  void reopen() const;
  // Moves its threads off the engine's pinned ones.
  void confine(const std::vector<unsigned>& cpus) const;

  // False if some place is stuck. The destructor would then wait for ever.
  bool flush() const;

 private:
  struct Destination {
    std::unique_ptr<engine::Log> queue;
    int priority;  // Syslog's number for the least urgent lines that it gets.
  };

  std::vector<Destination> destinations_;
  std::function<void()> reopen_file_;  // Empty without a log file.
  std::atomic<bool> debug_;
};

}  // namespace rondo::daemon
