#pragma once

#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include <rondo/log.hpp>

namespace rondo::engine {

// Carries lines from any control-plane thread to the host's sink, on a thread of its own, so that a
// slow sink holds up nothing else. Lines that overflow the queue are counted, and the count logged.
class Log {
 public:
  Log(LogSink sink, const std::vector<unsigned>& cpus);
  ~Log();  // Once the sink has every line.

  void set_debug(bool wanted);
  void confine(const std::vector<unsigned>& cpus);
  void write(LogLevel level, std::string line);
  // False if the sink has not had every line by then.
  bool flush(std::chrono::steady_clock::time_point deadline) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rondo::engine
