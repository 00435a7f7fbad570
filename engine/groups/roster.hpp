#pragma once

// The memberships of one node's clients, found by group or by member in logarithmic time. Every
// node holds the same roster for that node.

#include <memory_resource>
#include <ranges>
#include <set>

#include "engine/groups/limits.hpp"
#include "engine/groups/name.hpp"

namespace rondo::engine {

// The name comes last, so that a search seldom reads past a tree node's first cache line.
struct GroupMember {
  Member member;
  GroupName group;
};

// Sorts by group and then by member. A search needs no copy of the name.
struct GroupOrder {
  using Key = std::pair<std::string_view, Member>;
  using is_transparent = void;

  static Key key(const Key& given) { return given; }
  static Key key(const GroupMember& each) { return {each.group.view(), each.member}; }
  bool operator()(const auto& one, const auto& other) const { return key(one) < key(other); }
};

class Roster {
  // Sorts by slot, member and group.
  struct MemberOrder {
    using Key = std::tuple<std::size_t, Member, std::string_view>;
    using is_transparent = void;

    static Key key(const Key& given) { return given; }
    static Key key(const GroupMember* each) {
      return {slot_of(each->member.connection), each->member, each->group.view()};
    }
    bool operator()(const auto& one, const auto& other) const { return key(one) < key(other); }
  };

 public:
  using Memberships = std::pmr::set<GroupMember, GroupOrder>;
  using Range = std::ranges::subrange<Memberships::const_iterator>;

  explicit Roster(std::pmr::memory_resource* memory) : by_group_(memory), by_member_(memory) {}

  const Memberships& all() const { return by_group_; }
  Range of(std::string_view group) const;
  bool has(std::string_view group, Member member) const {
    return by_group_.contains(GroupOrder::Key{group, member});
  }
  // Null if there is none.
  const GroupMember* first_of(Member member) const;
  const GroupMember* first_in_slot(std::size_t slot) const;
  // It counts no further than `most`.
  std::size_t count_of(Member member, std::size_t most) const;

  // It must not be there yet.
  void add(std::string_view group, Member member);
  // For a list that arrives in order. False if this membership is out of order.
  bool append(std::string_view group, Member member);
  bool remove(std::string_view group, Member member);
  void clear();

 private:
  Memberships by_group_;
  std::pmr::set<const GroupMember*, MemberOrder> by_member_;
};

}  // namespace rondo::engine
