#pragma once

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
  void write(LogLevel level, std::string line);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rondo::engine
