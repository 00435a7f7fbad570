#include "srp/gather.hpp"

namespace rondo::srp {

Gather::Gather(NodeId self, Incarnation incarnation, const Settings& settings)
    : self_(self), settings_(settings), announce_timer_(~static_cast<std::uint64_t>(incarnation)) {}

void Gather::on_install(const NodeSet& members) {
  proc_set_ = members;
  fail_set_ = {};
  readmit_until_ = never;
}

void Gather::restart(Duration token, Instant now) {
  agreeing_ = {self_};
  readmit_until_ = std::min(readmit_until_, now + token);
  consensus_timeout_ = std::max(settings_.consensus, token * 6 / 5);
  consensus_at_ = now + consensus_timeout_;
  send_join_soon(now);
}

void Gather::stop() {
  consensus_at_ = never;
  announce_timer_.stop();
}

void Gather::discount_stall(Instant now) {
  if (consensus_at_ != never) consensus_at_ = now + consensus_timeout_;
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
}

NodeSet Gather::overdue(Instant now) {
  if (now < consensus_at_) return {};
  const NodeSet silent = proposal() - agreeing_;
  // If all agreed and still no commit token came, they must show again that they are there.
  agreeing_ = {self_};
  consensus_at_ = now + consensus_timeout_;
  return silent;
}

}  // namespace rondo::srp
