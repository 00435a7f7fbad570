#pragma once

// Turns the daemon's notices into the batches that a session receives. It walks runs of small
// messages, puts large messages together from their parts, and builds whole views from the changes
// that the daemon sends. It is pure, so the simulator runs it too, but it allocates.

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "engine/groups/notice.hpp"

namespace rondo::engine {

// A session may change its pid between two groups.
inline bool same_session(Member one, Member other) {
  return one.node == other.node && one.connection == other.connection;
}

class BatchBuilder {
 public:
  BatchBuilder(Member self, bool cluster_events) : self_(self), cluster_events_(cluster_events) {}
  BatchBuilder(const BatchBuilder&) = delete;
  BatchBuilder& operator=(const BatchBuilder&) = delete;

  // `next` gives an optional Notice. Its bytes must last as long as the batch, and for a run as
  // long as the batch that holds its last message.
  template <class Next>
  Batch& gather(std::size_t max_messages, Next next) {
    begin_batch();
    while (!closed_ && messages_.size() < max_messages) {
      if (!run_.body.empty()) {
        walk_run(max_messages);
      } else if (views_due_ != groups_.end() || cluster_due_) {
        notify_ring();
      } else if (const std::optional<Notice> notice = next()) {
        take(*notice);
      } else {
        break;
      }
    }
    batch_.messages = messages_;
    batch_.stamps = stamps_;
    return batch_;
  }

  // Whether the last batch holds nothing.
  bool empty() const { return !closed_ && messages_.empty(); }
  // What is left of the last notice.
  std::size_t unread_bytes() const { return run_.body.size(); }
  // That of the last large message. It is kept for the next, and is free while the batch is empty.
  std::vector<std::byte>& spare_buffer() { return large_; }
  // Of the last message that had a stamp.
  Position& last_position() { return last_position_; }

 private:
  struct Group {
    std::vector<Member> members;
    std::vector<Member> arrived;
  };
  using GroupMap = std::map<std::string, Group, std::less<>>;

  void begin_batch();
  void walk_run(std::size_t max_messages);
  void add_stamps(std::size_t count);
  void take(const Notice& notice);
  bool take_part(const Group& group, const Notice& notice);
  void drop_partial(const Group& group);
  void take_joined(Group& group, const Notice& notice);
  void take_left(GroupMap::iterator group, const Notice& notice);
  void take_gap(const GapHead& missed);
  void take_ring(Bytes body);
  void notify_ring();
  void show_view(std::string_view name, const Group& group);

  Member self_;
  bool cluster_events_;
  GroupMap groups_;
  // Large messages, by group and sender.
  std::map<std::pair<const Group*, Member>, std::vector<std::byte>> partial_;
  Notice run_;
  Stamp next_stamp_;
  Position last_position_;
  Cluster cluster_;
  std::vector<std::uint32_t> nodes_;
  std::vector<std::uint32_t> stayed_;
  // A new configuration is a view for each group in turn, and then the cluster event.
  GroupMap::iterator views_due_ = groups_.end();
  bool cluster_due_ = false;

  // The batch, and what it points to.
  Batch batch_;
  bool closed_ = false;
  std::vector<Message> messages_;
  std::vector<Stamp> stamps_;
  std::vector<std::byte> large_;
  View view_;
  std::string name_;
  std::string_view refused_;
  std::vector<Member> members_;
  std::vector<Member> departing_;
  std::vector<Change> left_;
  std::vector<Change> joined_;
  RingHealth health_;
  Gap gap_;
};

}  // namespace rondo::engine
