#include "engine/groups/roster.hpp"

#include <utility>

namespace rondo::engine {
namespace {

std::pair<std::string_view, Member> key_of(const Seat& seat) {
  return {seat.group.view(), seat.member};
}

}  // namespace

std::span<const Seat> Roster::of(std::string_view group) const {
  const auto first = std::partition_point(seats_.begin(), seats_.end(),
                                          [&](const Seat& s) { return s.group.view() < group; });
  const auto last = std::partition_point(first, seats_.end(),
                                         [&](const Seat& s) { return s.group.view() == group; });
  return {first, last};
}

Roster::Added Roster::join(std::string_view group, Member member) {
  const auto at = place(group, member);
  if (at != seats_.end() && key_of(*at) == std::pair{group, member}) return Added::already;
  const auto held = std::count_if(seats_.begin(), seats_.end(),
                                  [&](const Seat& seat) { return seat.member == member; });
  if (seats_.size() == capacity_ || std::cmp_greater_equal(held, max_groups_per_session)) {
    return Added::no_room;
  }
  seats_.insert(at, {GroupName(group), member});
  return Added::yes;
}

bool Roster::append(std::string_view group, Member member) {
  if (seats_.size() == capacity_ || place(group, member) != seats_.end()) return false;
  seats_.push_back({GroupName(group), member});
  return true;
}

bool Roster::remove(std::string_view group, Member member) {
  const auto at = place(group, member);
  if (at == seats_.end() || key_of(*at) != std::pair{group, member}) return false;
  seats_.erase(at);
  return true;
}

void Roster::remove_all(Member member) {
  std::erase_if(seats_, [&](const Seat& seat) { return seat.member == member; });
}

std::vector<Seat>::iterator Roster::place(std::string_view group, Member member) {
  return std::partition_point(seats_.begin(), seats_.end(), [&](const Seat& seat) {
    return key_of(seat) < std::pair{group, member};
  });
}

}  // namespace rondo::engine
