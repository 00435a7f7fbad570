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
  std::int64_t senders = 0;
  for (std::size_t index = 0; index < directory_.ring().size(); ++index) {
    if (last_sent_[index] >= reader.episode || index == directory_.self_index()) ++senders;
  }
  const std::int64_t share = std::max<std::int64_t>(bytes / (2 * senders), 1);
  reader.allowance = std::min(reader.allowance + share, allowance_max);
  reader.reads = true;
}

void Throttle::clear() { readers_.clear(); }

template <class Visit>
void Throttle::for_each_reader(std::string_view group, const Visit& visit) {
  for (const NodeEntry& node : directory_.nodes()) {
    const auto first = readers_.lower_bound({node.id, 0});
    if (first == readers_.end() || first->first.first != node.id) continue;
    for (const GroupMember& membership : node.roster.of(group)) {
      const std::size_t slot = membership.member.connection % directory_.limits().slots;
      if (const auto at = readers_.find({node.id, slot}); at != readers_.end()) visit(at->second);
    }
  }
}

std::size_t Throttle::least_allowance(std::string_view group, std::int64_t overdraft) {
  std::size_t least = unlimited;
  for_each_reader(group, [&](const SlowReader& reader) {
    const std::int64_t left = reader.allowance + (reader.reads ? overdraft : 0);
    least = std::min<std::size_t>(least, std::max<std::int64_t>(left, 0));
  });
  return least;
}

void Throttle::charge(std::string_view group, std::size_t record_size) {
  if (readers_.empty()) return;
  const auto cost = static_cast<std::int64_t>(record_size + sizeof(Stamp));
  for_each_reader(group, [&](SlowReader& reader) { reader.allowance -= cost; });
}

std::size_t Throttle::list(std::span<Member> found) const {
  std::size_t count = 0;
  for (const auto& [key, reader] : readers_) {
    const Roster& roster = directory_.nodes()[directory_.ring().index_of(key.first)].roster;
    for (auto slot = key.second; slot < max_clients; slot += directory_.limits().slots) {
      if (count == found.size()) return count;
      if (const GroupMember* first = roster.first_in_slot(slot)) found[count++] = first->member;
    }
  }
  return count;
}

}  // namespace rondo::engine
