#pragma once

// Counts the promises of one election, and finds the log that goes on.
//
// Every replica that saw the call counts the same promises in the same order, so all reach the same
// verdict at the same place among the messages. From there on they append the same proposals.
//
// A log wins once a majority of its own voters have each acknowledged nothing that it precedes. Any
// commit was acknowledged by a majority too, and the two have a voter in common. So the winner
// holds every record that has been committed.

#include <map>

#include "engine/replica/rules/messages.hpp"

namespace rondo::replica {

struct Verdict {
  Prefix base;
  LogConfig config;  // For the new epoch.
};

class Election {
 public:
  explicit Election(const Call& call) : call_(call) {}

  const Call& call() const { return call_; }
  std::optional<Verdict> count(Node node, const Promise& promise);
  // Whether a new log with these voters may begin: each of them, and each of the `present`, has
  // promised, and none has a log. Anything less could be a log that has lost some of its disks.
  bool all_are_empty(const LogConfig& config, std::span<const Node> present) const;

 private:
  std::optional<Verdict> forced_verdict() const;
  bool wins(const Prefix& candidate) const;
  LogConfig next_config(const Prefix& base) const;

  Call call_;
  std::map<Node, Promise> promises_;
};

}  // namespace rondo::replica
