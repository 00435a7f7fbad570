#include "srp/gather.hpp"

namespace rondo::srp {

Gather::Gather(NodeId self, Incarnation incarnation, const Settings& settings)
    : self_(self), settings_(settings), announce_timer_(~static_cast<std::uint64_t>(incarnation)) {}

void Gather::on_install(const NodeSet& members) {
  proc_set_ = members;
  fail_set_ = overruled_ = {};
  readmit_until_ = never;
}

void Gather::restart(Duration token, Instant now) {
  agreeing_ = {self_};
  voters_ = {};
  readmit_until_ = std::min(readmit_until_, now + token);
  consensus_timeout_ = std::max(settings_.consensus, token * 6 / 5);
  start_timers(now);
  send_join_soon(now);
}

void Gather::start_timers(Instant now) {
  vote_at_ = now + consensus_timeout_ / 2;
  consensus_at_ = now + consensus_timeout_;
}

void Gather::stop() {
  vote_at_ = consensus_at_ = never;
  announce_timer_.stop();
}

void Gather::discount_stall(Instant now) {
  if (consensus_at_ != never) start_timers(now);
}

bool Gather::add(const NodeSet& nodes) {
  const std::size_t before = proc_set_.size();
  proc_set_ = proc_set_ | nodes;
  return proc_set_.size() != before;
}

bool Gather::fail(const NodeSet& nodes) {
  const std::size_t before = fail_set_.size();
  fail_set_ = fail_set_ | ((nodes & proc_set_) - NodeSet{self_});
  return fail_set_.size() != before;
}

bool Gather::readmit(const NodeSet& nodes) {
  const std::size_t before = fail_set_.size();
  fail_set_ = fail_set_ - nodes;
  return fail_set_.size() != before;
}

void Gather::compare(NodeId from, const Join& join) {
  if (join.proc_set == proc_set_ && join.fail_set == fail_set_) agreeing_.insert(from);
  if (!proc_set_.contains(from)) return;
  voters_ = join.fail_set.contains(self_) ? voters_ - NodeSet{from} : voters_ | NodeSet{from};
  votes_[proc_set_.index_of(from)] = join.fail_set;
}

// The node itself counts as a vote to keep it, heard or not, so one node's word against another's
// fails neither.
bool Gather::most_have_failed(NodeId id) const {
  const NodeSet accusers =
      voters_.where([&](NodeId voter) { return votes_[proc_set_.index_of(voter)].contains(id); });
  const std::size_t against = accusers.size() + (fail_set_.contains(id) ? 1 : 0);
  return 2 * against > (voters_ | NodeSet{self_, id}).size();
}

NodeSet Gather::follow_majority(Instant now) {
  if (now < vote_at_) return {};
  vote_at_ = consensus_at_;
  // A node that hears only a few cannot tell what the majority thinks.
  if (2 * (voters_.size() + 1) <= proposal().size()) return {};
  const NodeSet outvoted = proc_set_.where([this](NodeId id) { return most_have_failed(id); });
  const NodeSet failed = outvoted - fail_set_;
  const NodeSet kept = fail_set_ - outvoted - overruled_;
  fail(failed);
  readmit(kept);
  overruled_ = overruled_ | kept;
  return failed | kept;
}

NodeSet Gather::overdue(Instant now) {
  if (now < consensus_at_) return {};
  const NodeSet silent = proposal() - agreeing_;
  // If all agreed and still no commit token came, they must show again that they are there.
  agreeing_ = {self_};
  start_timers(now);
  return silent;
}

}  // namespace rondo::srp
