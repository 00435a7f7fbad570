#pragma once

// Decides whether a ring has quorum. Each node sends its vote as a ring begins, and any later
// change as a command. Both are in the ordered stream, so every member counts the same votes and
// has the same result.
//
// Two rings with no node in common never both have quorum while they expect the same votes, unless
// two_node says so or a device votes for both. Lowering the expected votes gives that up towards
// the nodes that were absent, since they still expect the old number.
//
// The votes also give the ring a small number, above any that a member has seen. Pacemaker keeps
// only 32 bits of a ring's sequence, and those of SRP's, which starts from a clock, can fall.

#include "engine/groups/node_commands.hpp"
#include "engine/groups/tally.hpp"
#include "srp/application.hpp"
#include "srp/short_seq.hpp"

namespace rondo::engine {

// What a node keeps across restarts.
struct alignas(8) QuorumMemory {
  std::uint32_t ring_number = 0;  // None that it has used is higher.
  std::uint32_t highest_expected = 0;

  bool operator==(const QuorumMemory&) const = default;
};

// The last ring whose votes were counted.
struct QuorumState {
  std::span<Voter> voters() { return std::span{all_voters}.first(size); }
  std::span<const Voter> voters() const { return std::span{all_voters}.first(size); }
  // Whether a voter of another ring is in this one too, and was never away in between.
  bool has_kept(const Voter& other) const {
    return std::ranges::any_of(voters(), [&](const Voter& voter) {
      return voter.id == other.id && voter.since == other.since;
    });
  }
  // As corosync's libraries show it. srp/short_seq.hpp says why it never falls.
  std::uint64_t short_seq() const {
    return extended ? srp::short_seq(ring.seq, ring_number) : ring.seq.value;
  }

  srp::RingId ring;
  std::uint32_t ring_number = 0;
  bool extended = false;  // It has the feature votequorum.
  std::size_t size = 0;
  std::array<Voter, srp::max_nodes> all_voters{};
  Tally tally;
  DeviceState own_device;  // This may be ahead of the node's vote.
  std::uint64_t device_calls = 0;
  std::uint64_t expected_sets = 0;  // By an operator.
};

struct DeviceCall {
  enum class Kind : std::uint8_t { enrol, withdraw, poll, master_wins };

  Kind kind{};
  bool yes = false;               // The vote, or whether the master wins.
  std::uint32_t ring_number = 0;  // Of the ring that a poll is for.
};

class Quorum {
 public:
  Quorum(srp::NodeId self, const QuorumSettings& settings, QuorumMemory memory,
         NodeCommands& commands);

  // True if the vote has to be sent again. What was learnt under the old settings then no longer
  // counts, as after a restart.
  bool reconfigure(const QuorumSettings& settings);
  void call_device(const DeviceCall& call);
  // Tells the ring, if the settings give it any use for that.
  void leave();
  bool has_left() const;

  // The other calls take their time from the last of these.
  void poll(Instant now) {
    now_ = now;
    if (now >= deadline()) on_deadline();
  }
  Instant deadline() const { return std::min(window_ends_, device_lapses_); }

  void install(const srp::Configuration& configuration);
  Vote own_vote() const;
  void take_vote(srp::NodeId from, const Vote& vote);
  // Every member's vote has been taken.
  void close_exchange();
  // Nothing if it came too late for its ring.
  std::optional<CommandResult> apply(srp::NodeId from, const NodeCommand& command);

  bool quorate() const { return quorate_; }
  // Of the ring that is installed, whose votes may not have been counted yet.
  bool extended() const { return next_extended_; }
  const QuorumState& state() const { return state_; }
  QuorumMemory memory() const { return memory_; }

 private:
  void start_afresh();
  void begin_exchange(const srp::Configuration& configuration);
  void count_out_leavers();
  void agree_on_expected();
  CommandResult adjust(const NodeCommand& command);
  void count();
  void learn_from(const Vote& counted);
  void set_device(DeviceState device);
  void on_deadline();

  srp::NodeId self_;
  QuorumSettings settings_;
  QuorumMemory memory_;
  NodeCommands& commands_;
  Vote own_;
  bool leaving_ = false;

  QuorumState state_;
  srp::NodeSet remain_;  // Those of its voters that have been with this node ever since.
  bool quorate_ = false;

  srp::RingId next_ring_;
  srp::NodeSet next_members_;
  srp::NodeSet stayed_;  // What remain_ was as that ring began.
  std::array<Vote, srp::max_nodes> next_votes_{};
  bool next_extended_ = false;
  bool exchanging_ = false;
  bool in_transition_ = false;

  Instant now_ = long_ago;
  Instant window_ends_ = never;
  Instant device_lapses_ = never;
};

}  // namespace rondo::engine
