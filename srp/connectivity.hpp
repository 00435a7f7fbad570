#pragma once

// Decides who should be in a ring together, so that Totem's membership protocol only ever runs
// among nodes that all hear each other well. The paper assumes that a node is wholly reachable or
// not at all, and otherwise forms ring after ring.
//
// Beacons say whom each node hears, and two nodes that hear each other are linked. target.hpp
// chooses a fully linked set from that. A broken link does not say which end is at fault, so each
// node also compares its links. A node with bad cables or a starved process has bad links to
// everyone, whereas a sound node has good links to most. So a node suspects a peer whose link is
// much worse than its median one. It accuses a suspect that stalls the ring or has lost a link, and
// drops a member that most members accuse. While sound nodes are the majority, they can evict a
// sick node and cannot be evicted.
//
// None of this can harm the order. A target only changes Gather's two sets, as a join or a
// timeout may do at any moment, and the ring still needs consensus, Commit and Recovery. It does
// save time: a silent node is failed after `token`, without a wait for `consensus` as well.

#include <array>
#include <bit>
#include <span>

#include "srp/announce_timer.hpp"
#include "srp/quarantine.hpp"
#include "srp/settings.hpp"
#include "srp/stall_meter.hpp"
#include "srp/status.hpp"
#include "srp/timeout.hpp"
#include "srp/wire.hpp"

namespace rondo::srp {

class Connectivity {
 public:
  Connectivity(NodeId self, Incarnation incarnation, const Settings& settings, Instant now);

  // `short_seqs`: the node has them; see short_seq.hpp.
  void on_beacon(NodeId from, const Beacon& beacon, bool short_seqs, Instant now);
  // The node was in full contact at `at`, by a timeout of `token` on its side.
  void on_heard(NodeId from, Instant at, Duration token);
  // Bit n of `missed`: the link to this node failed n probe periods ago.
  void set_missed(NodeId id, std::uint32_t missed);
  void set_stall(Stall stall);

  // This node was not running, so that time is no evidence against the others.
  void discount_stall(Duration stall, Instant now);
  void reconfigure(Instant now);
  // A node is heard only while this covers the sequence of a ring with it.
  void set_ceiling(RingSeq ceiling);
  // A ring with a node that lacks short sequences must lie past this.
  void set_shown_below(RingSeq seq);
  // What has happened since `committed_at` happened to the new ring. Nodes that are left out of it
  // by their own fault are kept out for longer each time.
  void on_install(const NodeSet& members, Instant committed_at, Instant now);
  // This node is the sick one: it stays away from everyone for a while.
  void withdraw(Instant now);
  void leave();

  // Brings the link state up to date. True if it is time for a beacon.
  bool poll(Instant now);
  Beacon beacon(RingSeq ring_seq);
  Instant deadline() const { return std::min(review_at_, announce_timer_.deadline()); }

  const NodeSet& target() const { return link_state_.target; }
  bool ready() const { return link_state_.ready; }
  // Everyone in the target has announced it, and is ready.
  bool unanimous() const { return unanimous_; }
  // It is in this node's ring, and has not restarted since.
  bool is_member(NodeId id, Instant now) const;
  // One of these nodes is audible, and lacks them.
  bool lacks_short_seqs(const NodeSet& nodes) const;
  // This node, and the members that it has had no reason to doubt.
  NodeSet vouched_for(Instant now) const;
  NodeSet quarantined() const { return kept_out_ - members_; }
  Cause why_failed(NodeId id, Instant now) const;

  // The longest `token` among the nodes we hear, so that unequal configs evict nobody.
  Duration token() const { return std::max(settings_.token, longest_token_); }

 private:
  enum class Fault : std::uint8_t { none, dropped_out, crashed, stalled_the_ring };

  struct Neighbour {
    NodeId id = NodeId::nobody;
    Beacon beacon;
    bool short_seqs = false;
    Instant uncovered_at = never;  // Since when the ceiling has been too low for a ring with it.
    Timeout silence;
    bool audible = false;
    bool linked = false;
    std::uint32_t missed = 0;
    bool suspect = false;
    bool outvoted = false;  // Most members accuse it.
    Instant restarted_at = long_ago;
    Instant doubted_at = long_ago;  // When it was last unlinked, or passed over.
    Fault fault = Fault::none;      // Since we last installed a ring.
    Quarantine quarantine;
    Incarnation failed_run = Incarnation::none;

    std::uint32_t misses() const { return static_cast<std::uint32_t>(std::popcount(missed)); }
    const LinkState& state() const { return beacon.link_state; }
  };

  std::span<Neighbour> known() { return {neighbours_.data(), known_}; }
  std::span<const Neighbour> known() const { return {neighbours_.data(), known_}; }
  Neighbour* find(NodeId id);
  const Neighbour* find(NodeId id) const;
  Neighbour* make_room();
  bool in_this_ring(Instant event, Instant now) const;
  bool is_member(const Neighbour& neighbour, Instant now) const;
  bool matters(const Neighbour& neighbour, Instant now) const;
  std::uint32_t median_misses(NodeId without = NodeId::nobody) const;

  void review(Instant now);
  bool covers(const Neighbour& neighbour) const;
  void listen(Neighbour& neighbour, Instant now);
  NodeSet find_unwanted(Instant now);
  bool stalls_the_ring(const Neighbour& suspect, Instant now) const;
  bool has_lost_a_link(const Neighbour& suspect, Instant now) const;
  NodeSet find_heard(const NodeSet& unwanted, Instant now);
  Duration settling_time(const NodeSet& target) const;
  void note_fault(Neighbour& neighbour, const LinkState& link_state, Instant now);
  void choose(LinkState& link_state, Instant now);
  bool wait_until(Instant end, Instant now);

  NodeId self_;
  Incarnation incarnation_;
  const Settings& settings_;
  AnnounceTimer announce_timer_;
  std::uint64_t counter_ = 0;
  RingSeq ceiling_;
  RingSeq shown_below_;
  NodeSet members_;
  Instant committed_at_ = long_ago;
  Stall stall_ = Stall::none;
  Quarantine own_quarantine_;

  std::array<Neighbour, max_nodes - 1> neighbours_;
  std::size_t known_ = 0;

  Instant review_at_ = long_ago;
  LinkState link_state_;
  NodeSet kept_out_;     // The unwanted nodes that were not members at the last review.
  NodeSet passed_over_;  // Members that are linked, yet outside the target.
  Instant passed_over_at_ = long_ago;
  bool unanimous_ = false;
  Duration longest_token_{};
};

}  // namespace rondo::srp
