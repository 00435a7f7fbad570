#pragma once

#include <thread>
#include <vector>

#include "engine/runtime/quorum_file.hpp"
#include "engine/runtime/state_file.hpp"
#include "engine/runtime/token_core.hpp"
#include "engine/telemetry/log.hpp"

namespace rondo::engine {

// A thread that does the token core's writing: its records go to the log, and what it must
// remember across a restart to the disk. It catches up before it stops.
class BackgroundWriter {
 public:
  BackgroundWriter(TokenCore& core, FlightRecorder& recorder, StateFile& state, QuorumFile& quorum,
                   Log& log, const std::vector<unsigned>& cpus);

  void stop() { thread_ = {}; }

 private:
  void run(const std::stop_token& stop);
  void log_records();
  void reserve();
  bool store(srp::RingSeq ceiling);
  void keep_quorum_memory();

  TokenCore& core_;
  FlightRecorder& recorder_;
  StateFile& state_;
  QuorumFile& quorum_;
  Log& log_;
  std::uint64_t next_record_ = 0;
  srp::RingSeq granted_;
  bool disk_failing_ = false;
  bool quorum_file_failing_ = false;
  std::jthread thread_;
};

}  // namespace rondo::engine
