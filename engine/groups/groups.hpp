#pragma once

// Named groups on top of a ring; this is the ring's srp::Application. It applies each ordered
// record to the directory, and has the clients told. Joins and leaves are ordered with the
// messages, so every member of a group sees the same views and the same messages between them. It
// is pure. Its tables grow with use, and take their room from the memory that it is given.

#include <optional>

#include "engine/groups/view_notifier.hpp"

namespace rondo::engine {

// Part of a listing, in the order of node, group and member.
struct ListingPage {
  std::array<GroupMember, 256> memberships;
  std::size_t count = 0;

  bool is_last() const { return count < memberships.size(); }
};

class Groups {
 public:
  // Enough for every table at its limit.
  static constexpr std::size_t memory_max = std::size_t{4} << 30;

  Groups(srp::NodeId self, const QuorumSettings& quorum, const GroupLimits& limits = {},
         std::pmr::memory_resource* memory = std::pmr::new_delete_resource(),
         QuorumMemory remembered = {});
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
  // While a reader is slow, the senders to its groups follow what it is reported to have read.
  void set_slow(const Client& client, bool slow) { packer_.set_slow(client.slot(), slow); }
  void report_read(const Client& client, std::size_t bytes) {
    packer_.report_read(client.slot(), bytes);
  }
  // Of any node. Nothing happens if it is not there, or if this ring cannot carry the request.
  void evict(Member member);
  // The wall clock, for the packets that are filled from now on.
  void set_time(Timestamp now) { packer_.set_time(now); }

  void announce(const RingHealth& health) const;

  void set_quorum(const QuorumSettings& quorum);
  void call_device(const DeviceCall& call);
  // One at a time, until command_status() says that it has finished.
  void submit(const NodeCommand& command);
  // This node is about to stop, and may once quorum().has_left().
  void leave() { quorum_.leave(); }
  // At least by quorum().deadline().
  void poll(Instant now) { quorum_.poll(now); }

  bool quorate() const { return quorum_.quorate(); }
  const Quorum& quorum() const { return quorum_; }
  const CommandStatus& command_status() const { return commands_.status(); }
  // It rises whenever one of those two may have changed.
  std::uint64_t revision() const { return revision_; }
  const GroupCounters& counters() const { return counters_; }
  // Replaces a full page by the one after it, and any other by the first.
  void turn_page(ListingPage& page) const;
  std::size_t list_slow_readers(std::span<Member> found) const { return throttle_.list(found); }

 private:
  bool apply_packet_head(const NodeEntry& node, Reader& packet);
  bool apply(NodeEntry& node, const Record& record);
  std::optional<std::uint16_t> apply_data(NodeEntry& node, Member sender, const Record& record);
  void apply_join(NodeEntry& node, Member member, std::string_view group);
  void apply_leave(NodeEntry& node, Member member, std::string_view group);
  bool apply_gone(NodeEntry& node, Member member, Cause cause);
  bool apply_vote(NodeEntry& node, const Record& record);
  bool apply_command(const NodeEntry& node, const Record& record);
  std::optional<CommandResult> run_command(srp::NodeId from, const NodeCommand& command);
  bool apply_eviction(Bytes body);
  void remove(NodeEntry& node, GroupMember membership, Cause cause);
  void shed_memberships();
  void close_exchange();
  void notify_transition();
  void notify_quorum();

  std::pmr::unsynchronized_pool_resource pool_;
  GroupCounters counters_;
  Directory directory_;
  NodeCommands commands_;
  Quorum quorum_;
  Throttle throttle_;
  PartTracker parts_;
  Packer packer_;
  ViewNotifier notifier_;
  Reassembler* borrower_ = nullptr;  // The only one that may refer to lasting payloads.
  srp::RingId ring_;
  Stamp stamp_;  // Of the first message in the record that is being applied.
  std::optional<srp::Configuration> transition_;  // Until the regular configuration.
  std::uint64_t revision_ = 0;
};

static_assert(srp::Application<Groups>);

}  // namespace rondo::engine
