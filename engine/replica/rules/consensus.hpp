#pragma once

// Decides which records the log has, and which of them are committed.
//
// Totem gives every replica the same messages in the same order for as long as a view lasts. So no
// leader is needed: during an epoch each replica appends each proposal as it comes, and says how
// far it has written. A replica leaves the epoch as soon as it may have seen other messages than
// the rest, which is at any view and any gap. An election then settles whose log goes on.

#include "engine/replica/rules/election.hpp"
#include "engine/replica/rules/log.hpp"
#include "engine/replica/rules/peers.hpp"

namespace rondo::replica {

class Consensus {
 public:
  Consensus(Context& context, Log& log, const Peers& peers)
      : context_(context), log_(log), peers_(peers), patience_(context.tuning.retry) {}

  // Both leave the epoch. After a view the replica calls an election at once. When it drops out
  // alone, as after a gap, it waits, so that one slow replica cannot keep the others electing.
  void on_view();
  void drop_out();

  // `applied` is the state machine's place, before which the log can never change.
  void on_call(const Call& call, const Prefix& applied);
  // Throws LogError if the replica cannot be part of the log that is elected.
  void on_promise(Node node, const Promise& promise, const Prefix& applied);
  void on_proposal(const Proposal& proposal, Bytes body);
  void on_progress(Node node, const Progress& progress);

  // Commits what a majority has flushed.
  void commit();
  // Calls the elections that are due.
  void poll();
  Instant deadline() const { return log_.in_epoch() ? never : next_call_; }

  void call_election(const VoterSet& wanted = {}, bool forced = false);
  void change_voters(const VoterSet& wanted);
  void force(const VoterSet& voters);

  // These describe the present epoch. Between epochs the round is zero.
  std::uint64_t round() const { return log_.in_epoch() ? round_ : 0; }
  bool has_majority() const;
  bool others_have_majority() const;
  // For the sender's next proposal: its node has a majority with voters that the token reaches
  // before this one, and that have written everything so far. `left_out` is not counted on.
  bool earlier_voters_suffice(Node sender, Node left_out) const;
  bool has_committed() const;
  std::uint64_t elections() const { return elections_; }

 private:
  void leave();
  bool others_go_on() const;
  LogConfig first_config() const;
  bool can_follow(const Verdict& verdict, const Prefix& applied) const;
  void enter_epoch(const Verdict& verdict);
  bool keeps_up(Node node) const;

  Context& context_;
  Log& log_;
  const Peers& peers_;

  std::optional<Election> election_;
  std::uint64_t highest_epoch_ = 0;  // That any replica is known to have promised.
  Instant next_call_ = long_ago;
  Instant last_call_ = long_ago;
  bool defers_to_others_ = false;  // After drop_out(), for as long as they can do without it.
  Duration patience_;              // It doubles, in case the disks are slower than the calls.

  std::uint64_t round_ = 0;
  std::map<Node, Cursor> written_;  // By the voters, in this epoch.
  std::uint64_t elections_ = 0;
};

}  // namespace rondo::replica
