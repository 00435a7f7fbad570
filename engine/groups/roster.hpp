#pragma once

// The memberships of one node's clients, sorted by group and member. Every node holds the same
// roster for that node and applies the same limits, so all agree on which joins are refused.

#include <vector>

#include "engine/groups/name.hpp"

namespace rondo::engine {

struct GroupMember {
  GroupName group;
  Member member;
};

class Roster {
 public:
  enum class Added : std::uint8_t { yes, already, no_room };

  explicit Roster(std::size_t capacity) : capacity_(capacity) { memberships_.reserve(capacity); }

  std::span<const GroupMember> all() const { return memberships_; }
  std::span<const GroupMember> of(std::string_view group) const;

  Added join(std::string_view group, Member member);
  // For a list that arrives in order. False if this membership is out of order, or one too many.
  bool append(std::string_view group, Member member);
  bool remove(std::string_view group, Member member);
  void remove_all(Member member);
  void clear() { memberships_.clear(); }

 private:
  std::vector<GroupMember>::iterator place(std::string_view group, Member member);

  std::size_t capacity_;
  std::vector<GroupMember> memberships_;
};

}  // namespace rondo::engine
