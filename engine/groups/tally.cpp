#include "engine/groups/tally.hpp"

namespace rondo::engine {
namespace {

// Exactly half wins if it holds the tie-breaker of each of its members. The other half cannot win
// too: the last ring with quorum that reached into both halves left its members there with one
// tie-breaker, or with none if they have restarted or never heard how that ring's count ended.
bool wins_tie(std::span<const Voter> voters, const srp::NodeSet& half) {
  return std::ranges::all_of(voters, [&](const Voter& voter) {
    return !half.contains(voter.id) || half.contains(voter.vote.tie_breaker);
  });
}

bool is_enough(std::uint64_t votes, const Tally& tally, bool tie_won) {
  return votes >= tally.needed || (tie_won && 2 * votes == tally.expected);
}

}  // namespace

Tally count_votes(std::span<const Voter> voters, bool extended) {
  Tally tally{.two_node = true};
  srp::NodeSet ring;
  std::uint32_t device_votes = 0;
  bool master_wins = false;
  for (const auto& [id, since, vote] : voters) {
    ring.insert(id);
    tally.present += vote.votes;
    tally.expected = std::max<std::uint64_t>(tally.expected, vote.expected);
    tally.two_node = tally.two_node && vote.two_node != 0;
    tally.waits_for_all = tally.waits_for_all || vote.wait_for_all != 0;
    tally.all_seen = tally.all_seen || vote.all_seen != 0;
    if (!extended) continue;
    tally.awaits_device = tally.awaits_device || vote.device.vote == DeviceVote::awaited;
    if (vote.device.vote != DeviceVote::cast) continue;
    device_votes = std::max(device_votes, vote.device_votes);
    master_wins = master_wins || vote.device.master_wins != 0;
  }
  tally.present += device_votes;
  tally.all_seen = tally.all_seen || tally.present >= tally.expected;
  tally.waits_for_all = tally.waits_for_all && !tally.all_seen;
  if (tally.expected != 0) {
    tally.expected = std::max(tally.expected, tally.present);
    tally.two_node = tally.two_node && tally.expected == 2;
    tally.needed = tally.two_node ? 1 : tally.expected / 2 + 1;
  }
  const bool tie_won = extended && wins_tie(voters, ring);
  tally.quorate = !tally.waits_for_all && (master_wins || is_enough(tally.present, tally, tie_won));
  return tally;
}

bool keeps_quorum(std::span<const Voter> voters, bool extended, const Tally& tally,
                  const srp::NodeSet& remain) {
  if (!tally.quorate || remain.size() == voters.size()) return tally.quorate;
  std::uint64_t votes = 0;
  for (const Voter& voter : voters) votes += remain.contains(voter.id) ? voter.vote.votes : 0;
  return is_enough(votes, tally, extended && wins_tie(voters, remain));
}

}  // namespace rondo::engine
