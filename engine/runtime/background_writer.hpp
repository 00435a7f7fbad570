#pragma once

#include <thread>
#include <vector>

#include "engine/runtime/state_file.hpp"
#include "engine/runtime/token_core.hpp"
#include "engine/telemetry/log.hpp"

namespace rondo::engine {

// A thread that does the token core's writing: its records go to the log, and its reservations of
// ring sequences to the disk. It catches up before it stops.
class BackgroundWriter {
 public:
  BackgroundWriter(TokenCore& core, FlightRecorder& recorder, StateFile& state, Log& log,
                   const std::vector<unsigned>& cpus);

  void stop() { thread_ = {}; }

 private:
  void run(const std::stop_token& stop);
  void log_records();
  void reserve();
  bool store(srp::RingSeq ceiling);

  TokenCore& core_;
  FlightRecorder& recorder_;
  StateFile& state_;
  Log& log_;
  std::uint64_t next_record_ = 0;
  srp::RingSeq granted_;
  bool disk_failing_ = false;
  std::jthread thread_;
};

}  // namespace rondo::engine
