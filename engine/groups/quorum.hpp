#pragma once

// Decides whether a ring has quorum, which is more than half of the expected votes. Each node sends
// its own settings as a vote in the ordered stream, and all count the same votes, so the result is
// the same on every member.

#include <algorithm>
#include <cstdint>
#include <limits>

namespace rondo::engine {

struct QuorumSettings {
  std::uint32_t votes = 1;
  std::uint32_t expected_votes = 0;  // Of the whole cluster. Zero: any ring has quorum.
  bool two_node = false;
  bool wait_for_all = false;  // The config reader turns it on with two_node, unless told not to.

  bool operator==(const QuorumSettings&) const = default;
};

// Those settings on the wire.
struct QuorumVote {
  std::uint32_t votes = 0;
  std::uint32_t expected_votes = 0;
  std::uint8_t two_node = 0;
  std::uint8_t wait_for_all = 0;
  // Under these settings the node has been in a ring with all votes, or with a node that had.
  std::uint8_t all_seen = 0;
  std::uint8_t reserved = 0;

  static QuorumVote of(const QuorumSettings& settings) {
    return {settings.votes, settings.expected_votes, settings.two_node, settings.wait_for_all};
  }
  QuorumSettings settings() const {
    return {votes, expected_votes, two_node != 0, wait_for_all != 0};
  }
};

// The votes of one ring. Where they differ, as during a reload, the stricter setting holds.
class VoteCount {
 public:
  static constexpr std::uint64_t unreachable = std::numeric_limits<std::uint64_t>::max();

  void add(const QuorumVote& vote) {
    present_ += vote.votes;
    expected_ = std::max<std::uint64_t>(expected_, vote.expected_votes);
    two_node_ = two_node_ && vote.two_node != 0;
    wait_for_all_ = wait_for_all_ || vote.wait_for_all != 0;
    all_seen_ = all_seen_ || vote.all_seen != 0;
  }

  bool all_seen() const { return all_seen_ || present_ >= expected_; }

  std::uint64_t votes_needed() const {
    if (expected_ == 0) return 0;
    if (wait_for_all_ && !all_seen()) return unreachable;
    const std::uint64_t total = std::max(expected_, present_);
    return two_node_ && total == 2 ? 1 : total / 2 + 1;
  }

 private:
  std::uint64_t present_ = 0;
  std::uint64_t expected_ = 0;
  bool two_node_ = true;
  bool wait_for_all_ = false;
  bool all_seen_ = false;
};

}  // namespace rondo::engine
