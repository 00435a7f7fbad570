#pragma once

// Places in the log, and who votes there. These structs are stored and sent as they lie in memory.
//
// The log is a stream of records that is the same, byte for byte, on every replica. So an offset in
// that stream names a record anywhere, and a replica can fill a hole with a peer's bytes.

#include <algorithm>
#include <array>
#include <span>
#include <string>
#include <tuple>
#include <vector>

#include <rondo/log_status.hpp>

namespace rondo::replica {

using Node = std::uint32_t;

// The boundary after a record. All but `offset` are that record's.
struct Cursor {
  std::uint64_t offset = 0;
  std::uint64_t position = 0;  // Of the last entry so far.
  std::uint64_t epoch = 0;
  std::int64_t time = 0;  // Nanoseconds since 1970.
};

// An epoch has one sequence of records, so two logs that both have this place are equal up to it.
inline bool same_place(const Cursor& a, const Cursor& b) {
  return a.offset == b.offset && a.position == b.position && a.epoch == b.epoch;
}

// The order in which elections rank logs.
inline bool precedes(const Cursor& a, const Cursor& b) {
  return std::tie(a.epoch, a.offset) < std::tie(b.epoch, b.offset);
}

inline constexpr Cursor beyond_every_log{.offset = UINT64_MAX, .epoch = UINT64_MAX};

class VoterSet {
 public:
  VoterSet() = default;
  // Throws LogError unless these can be the voters.
  explicit VoterSet(std::vector<Node> nodes);

  std::span<const Node> nodes() const { return {nodes_.begin(), std::ranges::find(nodes_, 0U)}; }
  std::vector<Node> list() const { return {nodes().begin(), nodes().end()}; }
  bool empty() const { return nodes_[0] == 0; }
  // For one that came in a message.
  bool is_valid() const {
    return !empty() && std::ranges::adjacent_find(nodes(), std::greater_equal{}) == nodes().end();
  }
  bool contains(Node node) const { return std::ranges::count(nodes(), node) > 0; }
  bool has_majority(const auto& holds) const {
    return 2 * static_cast<std::size_t>(std::ranges::count_if(nodes(), holds)) > nodes().size();
  }
  std::uint32_t digest() const;

  bool operator==(const VoterSet&) const = default;

 private:
  std::array<Node, max_voters> nodes_{};  // Sorted, and then zeros.
};

// As on the command line: 1,2,3.
std::string to_text(std::span<const Node> nodes);

// The times that the log has been forced on without a majority.
struct Forces {
  std::uint32_t count = 0;
  std::uint32_t reserved = 0;
  // The offset up to which the last surely kept the log, and up to which all did.
  std::uint64_t last_kept = 0;
  std::uint64_t all_kept = 0;

  Forces and_one_more(std::uint64_t kept) const {
    return {count + 1, 0, kept, count == 0 ? kept : std::min(all_kept, kept)};
  }
};

// It is set by the record that opens an epoch, and holds for the whole of it.
struct LogConfig {
  std::uint64_t log_id = 0;  // Drawn when the log is made.
  std::uint64_t plain = 0;
  Forces forces;
  VoterSet voters;
  VoterSet next_voters;  // While these take over, everything needs a majority of both sets.

  bool is_voter(Node node) const { return voters.contains(node) || next_voters.contains(node); }
  bool has_quorum(const auto& holds) const {
    return voters.has_majority(holds) && (next_voters.empty() || next_voters.has_majority(holds));
  }
};

// The log up to some record.
struct Prefix {
  Cursor end;
  LogConfig config;

  // Whether a log that has had these forces may lack some of it, even if it was committed.
  bool given_up_by(const Forces& later) const {
    if (later.count <= config.forces.count) return false;
    return end.offset > (later.count == config.forces.count + 1 ? later.last_kept : later.all_kept);
  }
};

}  // namespace rondo::replica
