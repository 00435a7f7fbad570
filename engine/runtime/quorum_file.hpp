#pragma once

// Keeps a node's QuorumMemory across restarts. It waits for the disk, so it belongs to the control
// plane, and the token core does not wait for it. The ring number is stored ahead of need, and a
// run starts above both that and the clock. So it could fall only if the file is lost or late, and
// the clock is behind the ring's numbers too.

#include <chrono>
#include <filesystem>
#include <optional>
#include <string>

#include "engine/groups/quorum.hpp"

namespace rondo::engine {

class QuorumFile {
 public:
  static constexpr std::uint32_t rings_ahead = 256;

  // The node's StateFile must be locked. Throws std::runtime_error for a newer format.
  QuorumFile(const std::filesystem::path& folder, srp::NodeId node,
             std::chrono::system_clock::time_point now = std::chrono::system_clock::now());

  QuorumMemory first() const { return first_; }
  // Set if the file could not be used, or could not be written.
  const std::optional<std::string>& warning() const { return warning_; }

  // Writes only if it must. Throws std::runtime_error.
  void keep(QuorumMemory memory);

 private:
  std::filesystem::path path_;
  QuorumMemory first_;
  QuorumMemory stored_;
  std::optional<std::string> warning_;
};

}  // namespace rondo::engine
