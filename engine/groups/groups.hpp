#pragma once

// Named groups on top of a ring; this is the ring's srp::Application. It applies each ordered
// record to the directory, and has the clients told. Joins and leaves are ordered with the
// messages, so every member of a group sees the same views and the same messages between them. It
// is pure, and allocates only when it is constructed.

#include <optional>

#include "engine/groups/view_notifier.hpp"

namespace rondo::engine {

class Groups {
 public:
  Groups(srp::NodeId self, const QuorumSettings& quorum, const GroupLimits& limits = {});
  Groups(const Groups&) = delete;
  Groups& operator=(const Groups&) = delete;

  std::size_t backlog(std::size_t room) const { return packer_.backlog(room); }
  srp::Filled fill(MutableBytes room, srp::Admit admit) { return packer_.fill(room, admit); }
  void deliver(const srp::Delivery& delivery);
  void release_payloads();
  void install(const srp::Configuration& configuration);

  // The client must last until it is dismissed.
  void attach(Client& client);
  // It has submitted something.
  void ready(const Client& client) { packer_.ready(client.slot()); }
  // While a reader is slow, no node takes more messages for its groups.
  void set_slow(const Client& client, bool slow) { packer_.set_slow(client.slot(), slow); }

  void set_quorum(const QuorumSettings& quorum);
  void announce(const RingHealth& health) const;

  bool quorate() const { return quorate_; }
  const GroupCounters& counters() const { return counters_; }
  // Appends every membership, as far as `memberships` has capacity.
  void list(std::vector<GroupMember>& memberships) const;

 private:
  bool apply_throttles(NodeEntry& node, Reader& packet);
  bool apply(NodeEntry& node, const Record& record);
  bool apply_data(Member sender, const Record& record);
  void apply_join(NodeEntry& node, Member member, std::string_view group);
  void apply_leave(NodeEntry& node, Member member, std::string_view group);
  bool apply_gone(NodeEntry& node, Member member, Cause cause);
  bool apply_vote(NodeEntry& node, Bytes body);
  void close_exchange();
  void notify_transition();

  GroupCounters counters_;
  Directory directory_;
  Packer packer_;
  ViewNotifier notifier_;
  Reassembler* borrower_ = nullptr;  // The only one that may refer to lasting payloads.
  srp::RingId ring_;
  std::optional<ClientConfiguration>
      transition_;  // From a transitional configuration to the regular one.
  bool quorate_ = false;
};

static_assert(srp::Application<Groups>);

}  // namespace rondo::engine
