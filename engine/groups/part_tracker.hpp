#pragma once

// Follows each large message through its parts, as every reader's library does, and so knows which
// part completes it.
//
// A newcomer lacks the head of a message that is half delivered, so a join makes its sender start
// over. Steady joins would never let it finish. So once a message has been interrupted, every node
// holds further joins to that group until it is complete. A join waits only for the messages
// that were interrupted before it came, so both the joins and the messages get through.

#include <map>

#include "engine/groups/record.hpp"
#include "engine/groups/roster.hpp"

namespace rondo::engine {

class PartTracker {
 public:
  enum class Outcome : std::uint8_t { unfinished, complete, malformed };

  PartTracker(std::size_t capacity, std::pmr::memory_resource* memory)
      : capacity_(capacity), messages_(memory) {}

  Outcome take(Member sender, const Record& record) {
    Reader reader(record.body);
    const auto part = reader.get<PartHead>();
    if (!reader.ok() || part.total > max_message_size) return Outcome::malformed;
    auto at = messages_.find(GroupOrder::Key{record.group, sender});
    if (part.offset == 0 && at == messages_.end()) {
      if (messages_.size() == capacity_) return Outcome::malformed;
      at = messages_.insert({{sender, GroupName(record.group)}, {}}).first;
    }
    // Otherwise it belongs to an attempt that its sender will repeat.
    if (at == messages_.end() || (part.offset != 0 && part.offset != at->second.received))
      return Outcome::unfinished;
    at->second.received = part.offset + record.body_size() - sizeof part;
    if (at->second.received < part.total) return Outcome::unfinished;
    messages_.erase(at);
    return Outcome::complete;
  }

  // Someone has joined. Calls `start_over` with each sender that must.
  template <class StartOver>
  void interrupt(std::string_view group, const StartOver& start_over) {
    for (auto at = messages_.lower_bound(GroupOrder::Key{group, {}}); is_in(at, group); ++at) {
      if (at->second.received > 0) start_over(at->first.member);
      at->second = {.interruption = std::min(at->second.interruption, ++interruptions_)};
    }
  }

  std::uint64_t interruptions() const { return interruptions_; }
  // `came_after`: what interruptions() was when the join was first ready.
  bool holds_join(std::string_view group, std::uint64_t came_after) const {
    for (auto at = messages_.lower_bound(GroupOrder::Key{group, {}}); is_in(at, group); ++at) {
      if (at->second.interruption <= came_after) return true;
    }
    return false;
  }

  void clear() { messages_.clear(); }

 private:
  struct Progress {
    std::size_t received = 0;
    std::uint64_t interruption = UINT64_MAX;  // Its first.
  };
  using Messages = std::pmr::map<GroupMember, Progress, GroupOrder>;

  bool is_in(Messages::const_iterator at, std::string_view group) const {
    return at != messages_.end() && at->first.group.view() == group;
  }

  std::size_t capacity_;
  std::uint64_t interruptions_ = 0;
  Messages messages_;  // By group and sender.
};

}  // namespace rondo::engine
