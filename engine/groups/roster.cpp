#include "engine/groups/roster.hpp"

namespace rondo::engine {

// Walking to the end costs less than a second search, since callers visit the whole range anyway.
Roster::Range Roster::of(std::string_view group) const {
  const auto first = by_group_.lower_bound(GroupOrder::Key{group, {}});
  return {first, std::find_if(first, by_group_.end(),
                              [&](const GroupMember& each) { return each.group.view() != group; })};
}

const GroupMember* Roster::first_of(Member member) const {
  const auto at = by_member_.lower_bound(MemberOrder::Key{slot_of(member.connection), member, {}});
  return at != by_member_.end() && (*at)->member == member ? *at : nullptr;
}

const GroupMember* Roster::first_in_slot(std::size_t slot) const {
  const auto at = by_member_.lower_bound(MemberOrder::Key{slot, {}, {}});
  return at != by_member_.end() && slot_of((*at)->member.connection) == slot ? *at : nullptr;
}

std::size_t Roster::count_of(Member member, std::size_t most) const {
  auto at = by_member_.lower_bound(MemberOrder::Key{slot_of(member.connection), member, {}});
  std::size_t count = 0;
  for (; count < most && at != by_member_.end() && (*at)->member == member; ++at) ++count;
  return count;
}

void Roster::add(std::string_view group, Member member) {
  const auto at = by_group_.insert(by_group_.end(), {member, GroupName(group)});
  by_member_.insert(by_member_.end(), &*at);
  RONDO_ASSERT(by_member_.size() == by_group_.size());
}

bool Roster::append(std::string_view group, Member member) {
  if (!by_group_.empty() && GroupOrder::key(*by_group_.rbegin()) >= std::pair{group, member})
    return false;
  add(group, member);
  return true;
}

bool Roster::remove(std::string_view group, Member member) {
  const auto at = by_group_.find(GroupOrder::Key{group, member});
  if (at == by_group_.end()) return false;
  by_member_.erase(&*at);
  by_group_.erase(at);
  return true;
}

void Roster::clear() {
  by_member_.clear();
  by_group_.clear();
}

}  // namespace rondo::engine
