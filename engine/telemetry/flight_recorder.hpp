#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include "engine/telemetry/recorder_format.hpp"
#include "engine/telemetry/seqlock.hpp"

namespace rondo::engine {

// The latest counters and the flight recorder. The token core writes here and never waits; readers
// cost it nothing. It holds no pointer, so it can lie in a shared file and outlive a crash.
class FlightRecorder {
 public:
  static constexpr std::uint32_t format = 2;  // Each earlier one is a subset of it.
  static constexpr std::size_t records_kept = 1024;

  explicit FlightRecorder(srp::NodeId node);

  // The token core's half.
  void publish(const Snapshot& snapshot);
  void record(Instant when, const RecordedEvent& what);

  // Nothing if the writer died, or is held up, in the middle of publish().
  std::optional<LastCounters> last_counters() const;
  // Those still kept from number `next` on, oldest first. Moves `next` past them.
  std::vector<FlightRecord> records(std::uint64_t& next) const;

  std::uint32_t format_in_use() const { return format_; }
  srp::NodeId node() const { return node_; }
  std::uint32_t pid() const { return pid_; }
  // Follows steps of the wall clock. Any thread may call it.
  void set_clock();
  std::chrono::system_clock::time_point wall_time(Instant instant) const;

 private:
  friend std::shared_ptr<const FlightRecorder> read_recorder(const std::string& path);
  static constexpr std::array<char, 8> magic{'R', 'o', 'n', 'd', 'o', 'M', 'o', 'n'};

  std::array<char, 8> magic_ = magic;
  // The lowest that holds all that has been recorded, so that older readers work for as long as
  // they can.
  std::atomic<std::uint32_t> format_{1};
  srp::NodeId node_;
  std::uint32_t pid_;
  std::atomic<Duration> wall_offset_{};
  std::atomic<std::uint64_t> recorded_{0};
  Seqlock<StoredCounters> counters_;
  std::array<Seqlock<StoredRecord>, records_kept> records_;
};

static_assert(sizeof(FlightRecorder) == 892440, "the file is this class, byte for byte");

// Beside the socket, which is usually on a tmpfs: writing to a mapped file on disk can wait.
std::string recorder_path(const std::string& socket, bool previous_run = false);

// In the socket's file, after moving the previous run's aside; with no socket, in private memory.
// The caller must own the socket.
std::shared_ptr<FlightRecorder> make_recorder(const std::string& socket, srp::NodeId node);
// Whether or not its writer still runs. Throws std::runtime_error for any other kind of file.
std::shared_ptr<const FlightRecorder> read_recorder(const std::string& path);

}  // namespace rondo::engine
