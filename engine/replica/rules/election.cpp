#include "engine/replica/rules/election.hpp"

#include <utility>

namespace rondo::replica {
namespace {

bool same_start(const LogConfig& a, const LogConfig& b) {
  return a.voters == b.voters && a.plain == b.plain;
}

bool supports(const Promise& voter, const Prefix& candidate) {
  if (voter.log_id != 0 && voter.log_id != candidate.config.log_id) return false;
  if (candidate.end.offset == 0 && !same_start(voter.tail.config, candidate.config)) return false;
  return !precedes(candidate.end, voter.acknowledged);
}

}  // namespace

std::optional<Verdict> Election::count(Node node, const Promise& promise) {
  if (promise.round != call_.round) return std::nullopt;
  promises_[node] = promise;
  if (call_.forced != 0) return forced_verdict();

  const Prefix* winner = nullptr;
  for (const auto& [voter, each] : promises_) {
    if ((winner == nullptr || precedes(winner->end, each.tail.end)) && wins(each.tail))
      winner = &each.tail;
  }
  if (winner == nullptr) return std::nullopt;
  return Verdict{*winner, next_config(*winner)};
}

bool Election::wins(const Prefix& candidate) const {
  for (const auto& [node, promise] : promises_) {
    const LogConfig& theirs = promise.tail.config;
    if (theirs.log_id == candidate.config.log_id &&
        theirs.forces.count > candidate.config.forces.count)
      return false;
  }
  return candidate.config.has_quorum([&](Node node) {
    const auto promise = promises_.find(node);
    return promise != promises_.end() && supports(promise->second, candidate);
  });
}

// The voters change in two epochs, and the first needs majorities of both sets. Each step waits
// until the one before is committed, so no two sets that could both be in force have separate
// majorities.
LogConfig Election::next_config(const Prefix& base) const {
  LogConfig config = base.config;
  if (base.end.offset == 0) config.log_id = call_.round;
  const bool settled = call_.log_id == config.log_id && call_.committed_epoch == base.end.epoch;
  if (!settled) return config;
  if (!config.next_voters.empty()) {
    config.voters = std::exchange(config.next_voters, {});
  } else if (call_.wanted != config.voters) {
    config.next_voters = call_.wanted;
  }
  return config;
}

std::optional<Verdict> Election::forced_verdict() const {
  const Prefix* longest = nullptr;
  std::uint64_t committed = 0;
  for (const Node node : call_.wanted.nodes()) {
    const auto found = promises_.find(node);
    if (found == promises_.end()) return std::nullopt;
    const Promise& promise = found->second;
    if (longest == nullptr || precedes(longest->end, promise.tail.end)) longest = &promise.tail;
    committed = std::max(committed, promise.committed.offset);
  }
  if (longest == nullptr) return std::nullopt;
  LogConfig config = longest->config;
  if (longest->end.offset == 0) config.log_id = call_.round;
  config.forces = config.forces.and_one_more(std::min(committed, longest->end.offset));
  config.voters = call_.wanted;
  config.next_voters = {};
  return Verdict{*longest, config};
}

bool Election::all_are_empty(const LogConfig& config, std::span<const Node> present) const {
  const auto promised = [this](Node node, const auto& holds) {
    const auto promise = promises_.find(node);
    return promise != promises_.end() && holds(promise->second);
  };
  const auto is_empty = [&](const Promise& promise) {
    return promise.tail.end.offset == 0 && same_start(promise.tail.config, config);
  };
  const auto has_no_commit = [](const Promise& promise) { return promise.log_id == 0; };
  return std::ranges::all_of(config.voters.nodes(),
                             [&](Node node) { return promised(node, is_empty); }) &&
         std::ranges::all_of(present, [&](Node node) { return promised(node, has_no_commit); });
}

}  // namespace rondo::replica
