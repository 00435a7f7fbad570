#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <string>

#include "drivers/host/close_on_fork.hpp"
#include "engine/file/file.hpp"
#include "srp/features.hpp"
#include "srp/ids.hpp"

namespace rondo::engine {

// The wall clock, as srp/lease.hpp takes it.
std::uint64_t ring_seq_clock(std::chrono::system_clock::time_point now);

// What a node keeps across restarts: a ceiling on the ring sequences that it may have used. It
// waits for the disk, so it belongs to the control plane. Failures are std::runtime_error.
//
// A run that shows short sequences stores two ceilings. The first lies past those too, and is all
// that release 1 reads, so a node that is taken back shows no lower id. The second is the true one,
// without which every restart would take the sequence hours ahead of the clock.
class StateFile {
 public:
  static constexpr std::uint64_t lease_length = 16384;

  // Makes `folder` if need be, locks the node's file against a second daemon, and stores a lease
  // that begins above both the stored ceiling and `now` in microseconds.
  StateFile(const std::filesystem::path& folder, srp::NodeId node, srp::Features features,
            std::chrono::system_clock::time_point now = std::chrono::system_clock::now());

  srp::RingSeq first() const { return first_; }
  srp::RingSeq ceiling() const { return ceiling_; }
  // Set if the file was there but could not be used.
  const std::optional<std::string>& warning() const { return warning_; }

  // Durable once it returns, on a full disk too. The ceiling never falls.
  void reserve(srp::RingSeq ceiling);
  // Lets another node have the file. No reserve() may follow.
  void unlock() {
    parents_only_ = {};
    lock_.reset();
  }

 private:
  srp::RingSeq read_ceiling();

  std::filesystem::path path_;
  srp::NodeId node_;
  bool shows_short_seqs_;
  std::optional<File> lock_;  // A file of its own, since each write replaces the state file.
  drivers::CloseOnFork parents_only_{lock_->descriptor()};
  srp::RingSeq first_;
  srp::RingSeq ceiling_;
  std::optional<std::string> warning_;
};

}  // namespace rondo::engine
