#include "engine/groups/roster.hpp"

#include <utility>

namespace rondo::engine {
namespace {

std::pair<std::string_view, Member> key_of(const GroupMember& membership) {
  return {membership.group.view(), membership.member};
}

}  // namespace

std::span<const GroupMember> Roster::of(std::string_view group) const {
  const auto first =
      std::partition_point(memberships_.begin(), memberships_.end(),
                           [&](const GroupMember& s) { return s.group.view() < group; });
  const auto last = std::partition_point(
      first, memberships_.end(), [&](const GroupMember& s) { return s.group.view() == group; });
  return {first, last};
}

Roster::Added Roster::join(std::string_view group, Member member) {
  const auto at = place(group, member);
  if (at != memberships_.end() && key_of(*at) == std::pair{group, member}) return Added::already;
  const auto held =
      std::count_if(memberships_.begin(), memberships_.end(),
                    [&](const GroupMember& membership) { return membership.member == member; });
  if (memberships_.size() == capacity_ || std::cmp_greater_equal(held, max_groups_per_session)) {
    return Added::no_room;
  }
  memberships_.insert(at, {GroupName(group), member});
  return Added::yes;
}

bool Roster::append(std::string_view group, Member member) {
  if (memberships_.size() == capacity_ || place(group, member) != memberships_.end()) return false;
  memberships_.push_back({GroupName(group), member});
  return true;
}

bool Roster::remove(std::string_view group, Member member) {
  const auto at = place(group, member);
  if (at == memberships_.end() || key_of(*at) != std::pair{group, member}) return false;
  memberships_.erase(at);
  return true;
}

void Roster::remove_all(Member member) {
  std::erase_if(memberships_,
                [&](const GroupMember& membership) { return membership.member == member; });
}

std::vector<GroupMember>::iterator Roster::place(std::string_view group, Member member) {
  return std::partition_point(
      memberships_.begin(), memberships_.end(),
      [&](const GroupMember& membership) { return key_of(membership) < std::pair{group, member}; });
}

}  // namespace rondo::engine
