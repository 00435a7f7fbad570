#pragma once

// How a replicated log and its replicas are doing. These structs never gain a member.

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <rondo/version.h>

#pragma GCC visibility push(default)

namespace rondo {

inline constexpr std::size_t max_voters = 16;

enum class ReplicaState : std::uint8_t {
  waiting,      // For a majority of the voters.
  catching_up,  // It fetches a snapshot or entries from a peer, or has yet to apply them.
  ready,
  saving,       // It writes a snapshot. It votes meanwhile, and applies afterwards.
  disk_failed,  // It tries again by itself.
  silent,       // It is running, and did not answer. Only its node is known.
};

// It is up to date, and part of a working majority.
constexpr bool is_serving(ReplicaState state) {
  return state == ReplicaState::ready || state == ReplicaState::saving;
}

struct ReplicaStatus {
  std::uint32_t node = 0;
  ReplicaState state = ReplicaState::waiting;
  std::vector<std::uint32_t> voters;
  std::vector<std::uint32_t> next_voters;  // While they change.
  bool plain = false;                      // It has no state machine.
  bool sync = false;
  // It is new, or may have lost entries that it had acknowledged. It has no vote until it has
  // caught up.
  bool recovering = false;
  std::uint32_t leader = 0;  // The node that acts on the outside world, and its fence.
  std::uint64_t fence = 0;
  std::uint64_t epoch = 0;  // It rises with each election.

  // Positions.
  std::uint64_t first = 0;
  std::uint64_t written = 0;
  std::uint64_t committed = 0;
  std::uint64_t applied = 0;
  std::uint64_t snapshot = 0;

  std::uint64_t log_bytes = 0;
  std::uint64_t snapshot_bytes = 0;
  std::uint64_t fetched_bytes = 0;  // In the present catch-up,
  std::uint64_t missing_bytes = 0;  // and still to come.

  // Since it started.
  std::uint64_t elections = 0;
  std::uint64_t snapshots = 0;
  std::uint64_t repairs = 0;
  std::uint64_t disk_errors = 0;

  std::string problem;  // Sentences for an operator, or empty.
};

struct LogStatus {
  std::vector<ReplicaStatus> replicas;  // By node.

  // The replica that knows of the most commits, or null if none answered.
  const ReplicaStatus* freshest() const;
  // Null if that node has none.
  const ReplicaStatus* replica_on(std::uint32_t node) const;
};

// A word or two. It ends in a NUL and lasts for ever.
std::string_view describe(ReplicaState state);

// In Prometheus's text format.
std::string to_metrics(std::string_view log_name, const LogStatus& status);

}  // namespace rondo

#pragma GCC visibility pop
