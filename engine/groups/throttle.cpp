#include "engine/groups/throttle.hpp"

namespace rondo::engine {

void Throttle::set_slow(srp::NodeId node, std::size_t slot, bool slow) {
  if (!slow) {
    readers_.erase({node, slot});
  } else if (!readers_.contains({node, slot})) {
    readers_[{node, slot}] = {.episode = ++episodes_};
  }
}

void Throttle::report_read(srp::NodeId node, std::size_t slot, std::uint32_t bytes) {
  const auto at = readers_.find({node, slot});
  if (at == readers_.end()) return;
  SlowReader& reader = at->second;
  std::int64_t senders = 1;  // This node may be about to.
  for (std::size_t index = 0; index < directory_.ring().size(); ++index) {
    if (last_sent_[index] >= reader.episode && index != directory_.self_index()) ++senders;
  }
  const std::int64_t share = std::max<std::int64_t>(bytes / (2 * senders), 1);
  reader.allowance = std::min(reader.allowance + share, allowance_max);
  reader.reads = true;
}

void Throttle::clear() { readers_.clear(); }

// Until `visit` gives false. It starts from the slow readers while they are few, since a group may
// have thousands of members, each of which may be waiting to send.
template <class Visit>
void Throttle::for_each_reader(std::string_view group, const Visit& visit) {
  constexpr std::size_t few = 8;
  if (readers_.size() <= few && directory_.limits().extended) {
    for (auto& [key, reader] : readers_) {
      const Roster& roster = roster_of(key.first);
      const GroupMember* first = roster.first_in_slot(key.second);
      if (first != nullptr && roster.has(group, first->member) && !visit(reader)) return;
    }
    return;
  }
  for (const NodeEntry& node : directory_.nodes()) {
    const Roster::Memberships& all = node.roster.all();
    auto each = all.lower_bound(GroupOrder::Key{group, {}});
    for (; each != all.end() && each->group.view() == group; ++each) {
      const auto at = readers_.find({node.id, each->member.connection % directory_.limits().slots});
      if (at != readers_.end() && !visit(at->second)) return;
    }
  }
}

std::size_t Throttle::least_allowance(std::string_view group, std::int64_t overdraft) {
  std::size_t least = unlimited;
  for_each_reader(group, [&](const SlowReader& reader) {
    const std::int64_t left = reader.allowance + (reader.reads ? overdraft : 0);
    least = std::min<std::size_t>(least, std::max<std::int64_t>(left, 0));
    return least > 0;
  });
  return least;
}

void Throttle::charge(std::string_view group, std::size_t record_size) {
  if (readers_.empty()) return;
  for_each_reader(group, [&](SlowReader& reader) {
    reader.allowance -= static_cast<std::int64_t>(record_size + sizeof(Stamp));
    return true;
  });
}

std::size_t Throttle::list(std::span<Member> found) const {
  std::size_t count = 0;
  for (const auto& [key, reader] : readers_) {
    const Roster& roster = roster_of(key.first);
    for (auto slot = key.second; slot < max_clients; slot += directory_.limits().slots) {
      if (count == found.size()) return count;
      if (const GroupMember* first = roster.first_in_slot(slot)) found[count++] = first->member;
    }
  }
  return count;
}

}  // namespace rondo::engine
