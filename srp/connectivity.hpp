#pragma once

// Decides who should be in a ring together, so that Totem's membership protocol only ever runs
// among nodes that all hear each other. The paper assumes that a node is wholly reachable or not at
// all, and otherwise forms ring after ring.
//
// Beacons say whom each node hears, and two nodes that hear each other are linked. Nodes rank by
// their number of links, then by lower id. A node follows the best-ranked leader that wants it.
// Failing that it leads, and wants a fully linked set of the nodes that no better leader has. That
// set is the target. The best node's choice depends on nobody else's, the next one's only on that,
// and so on, so a network that holds still gives targets that hold still.
//
// This cannot harm the order. A target only adds nodes to Gather's two sets, as a join or a timeout
// may do at any moment, and the ring still needs consensus, Commit and Recovery. It does save time:
// a silent node is failed after `token`, without a wait for `consensus` as well.

#include <optional>

#include "srp/announce_timer.hpp"
#include "srp/settings.hpp"
#include "srp/status.hpp"
#include "srp/timeout.hpp"
#include "srp/wire.hpp"

namespace rondo::srp {

class Connectivity {
 public:
  Connectivity(NodeId self, Incarnation incarnation, const Settings& settings, Instant now);

  void on_beacon(NodeId from, const Beacon& beacon, Instant now);
  // The node was in full contact at `at`, by a timeout of `token` on its side.
  void on_heard(NodeId from, Instant at, Duration token);

  // This node was not running, so that time is no evidence against the others.
  void discount_stall(Duration stall, Instant now);
  void reconfigure(Instant now);
  // Nodes whose ring sequence is past this are not taken in yet.
  void set_ceiling(RingSeq ceiling);
  // `excluded` were candidates. Those that keep dropping out are kept out for longer each time.
  void on_install(const NodeSet& members, const NodeSet& excluded, Instant now);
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
  Cause why_failed(NodeId id) const;

  // The longest `token` among the nodes we hear, so that unequal configs evict nobody.
  Duration token() const { return std::max(settings_.token, longest_token_); }

 private:
  struct Neighbour {
    NodeId id = NodeId::nobody;
    Timeout silence;
    Instant audible_since = never;
    bool restarted = false;  // Since we last installed a ring.
    std::uint32_t dropouts = 0;
    Instant last_dropout = long_ago;
    Beacon beacon;
  };

  std::span<Neighbour> known() { return {neighbours_.data(), known_}; }
  Neighbour* find(NodeId id);
  const Neighbour* find(NodeId id) const;
  const LinkState& link_state_of(NodeId id) const { return find(id)->beacon.link_state; }
  Neighbour* make_room();

  void review(Instant now);
  bool audible(Neighbour& neighbour, Instant now);
  bool quarantined(const Neighbour& neighbour, Instant now);
  void listen(LinkState& link_state, Instant now);
  void choose_target(LinkState& link_state) const;
  NodeSet grow_clique(NodeSet clique, std::span<const NodeId> candidates) const;
  bool is_flapping(const Neighbour& neighbour, Instant now) const;
  void count_dropout(Neighbour& neighbour, Instant now) const;

  NodeId self_;
  Incarnation incarnation_;
  const Settings& settings_;
  AnnounceTimer announce_timer_;
  std::uint64_t counter_ = 0;
  RingSeq ceiling_;
  NodeSet members_;

  std::array<Neighbour, max_nodes - 1> neighbours_;
  std::size_t known_ = 0;

  Instant review_at_ = long_ago;
  LinkState link_state_;
  NodeSet linked_;
  NodeSet passed_over_;  // Linked, yet outside the target.
  Instant ready_at_ = long_ago;
  bool unanimous_ = false;
  Duration longest_token_{};
};

}  // namespace rondo::srp
