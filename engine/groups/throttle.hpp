#pragma once

// Makes senders follow a slow reader on any node.
//
// The reader's node says that it is slow, and all nodes stop taking messages for its groups. It
// then reports what the reader takes. Half of that becomes an allowance, which the nodes that are
// sending share equally, and the other half lets the reader catch up. A node sends while its
// allowance is above zero, so it can overdraw by one message and no more.

#include <map>
#include <span>

#include "engine/groups/directory.hpp"

namespace rondo::engine {

class Throttle {
 public:
  static constexpr std::int64_t allowance_max = 64 << 10;
  // Joins may overdraw by this much, so that they do not wait for a large message to be paid off.
  static constexpr std::int64_t join_overdraft = record_max + (16 << 10);
  static constexpr std::size_t unlimited = SIZE_MAX;

  Throttle(const Directory& directory, std::pmr::memory_resource* memory)
      : directory_(directory), readers_(memory) {}

  // What the ring has been told. A slot is as throttle words give it.
  void set_slow(srp::NodeId node, std::size_t slot, bool slow);
  void report_read(srp::NodeId node, std::size_t slot, std::uint32_t bytes);
  void note_sender(const NodeEntry& node) {
    last_sent_[&node - directory_.nodes().data()] = episodes_;
  }
  void clear();

  // The bytes that this node may now send to the group.
  std::size_t allowance(std::string_view group) {
    return readers_.empty() ? unlimited : least_allowance(group, 0);
  }
  bool admits_join(std::string_view group) {
    return readers_.empty() || least_allowance(group, join_overdraft) > 0;
  }
  void charge(std::string_view group, std::size_t record_size);

  // Fills `found` with readers that hold a group back, as far as it goes. Gives their number.
  std::size_t list(std::span<Member> found) const;

 private:
  struct SlowReader {
    std::uint64_t episode = 0;
    std::int64_t allowance = 0;
    bool reads = false;
  };

  std::size_t least_allowance(std::string_view group, std::int64_t overdraft);
  const Roster& roster_of(srp::NodeId node) const {
    return directory_.nodes()[directory_.ring().index_of(node)].roster;
  }
  template <class Visit>
  void for_each_reader(std::string_view group, const Visit& visit);

  const Directory& directory_;
  std::pmr::map<std::pair<srp::NodeId, std::size_t>, SlowReader> readers_;
  // How often a reader has turned slow, and what that count was when each node last sent.
  std::uint64_t episodes_ = 0;
  std::array<std::uint64_t, srp::max_nodes> last_sent_{};
};

}  // namespace rondo::engine
