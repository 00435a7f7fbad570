#pragma once

// The replication styles, which say what networks a packet takes. Active sends it on all of them.
// Passive takes the next one in turn, and active-passive the next K, with one cursor for messages
// and another for tokens.
//
// The paper treats all networks alike, so the worst one sets the pace. Here a network that has used
// up its budget is passed over, and one of a lower priority carries only repairs while a better one
// works. At least one network is always without a limit. Every member is still sent every packet.

#include <array>

#include "rrp/bit_set.hpp"
#include "rrp/budget.hpp"
#include "rrp/traffic.hpp"
#include "srp/port.hpp"

namespace rondo::rrp {

struct Route {
  NetworkSet whole;                            // To every member that the network reaches.
  std::array<PeerSet, max_networks> singly{};  // On other networks, to these members alone.
};

class Router {
 public:
  explicit Router(const Settings& settings);

  void reconfigure(const Settings& settings);
  // For each network, the members towards which it is usable. `behind` and `lossy` are what
  // any member says of them.
  void set_reach(const std::array<PeerSet, max_networks>& reach, NetworkSet behind,
                 NetworkSet lossy);
  PeerSet reach(std::size_t network) const { return reach_[network]; }
  // Ends a period.
  void tick(const Timing& timing);

  Route message(Bytes packet, srp::Replication replication, Instant now);
  // If each message of a burst would take every live network and no other way, this does for all
  // of them what message() would, and gives true.
  bool replicate(srp::Burst burst);
  // A message for one peer, which `usable` reach.
  NetworkSet relay(std::size_t peer, NetworkSet usable, Bytes packet, Instant now);
  NetworkSet token(std::size_t peer, NetworkSet usable, Bytes packet, srp::Replication replication);
  PacketCounts sent_to(std::size_t peer) const;

  std::size_t copies() const { return copies_; }
  NetworkSet live() const { return live_; }
  NetworkSet limited() const { return limited_; }
  // The networks that set the pace.
  NetworkSet unlimited() const { return live_ - limited_; }
  // Every live network reaches every member, and none has a limit.
  bool uniform() const { return (live_ & limited_).empty() && degraded_.empty(); }

 private:
  NetworkSet preferred() const;
  void update_limits();
  NetworkSet with_credit(NetworkSet networks, bool repair, Instant now);
  NetworkSet substitutes(std::size_t peer, bool repair, bool counted);
  NetworkSet take(NetworkSet networks, std::size_t& cursor) const;

  std::size_t copies_ = 1;
  std::array<std::uint32_t, max_networks> priorities_{};
  std::array<PeerSet, max_networks> reach_{};
  NetworkSet live_;
  PeerSet members_;
  PeerSet degraded_;  // They lack one of the networks without a limit.
  PeerSet stranded_;  // They lack all of those.
  std::array<Budget, max_networks> budgets_{};
  double best_spent_ = 0;  // On any network without a limit, of late.
  NetworkSet limited_;
  NetworkSet standby_;  // Limited for their priority.
  NetworkSet behind_;
  NetworkSet lossy_;
  // What a peer has been sent is its own count, and the common one of each network that reaches it.
  std::array<PacketCounts, max_peers> sent_{};
  PacketCounts sent_to_all_{};
  bool sent_messages_ = false;  // Since the last token.
  Timing timing_;
  std::size_t message_cursor_ = 0;
  std::size_t relay_cursor_ = 0;  // Its own, so that each peer's share stays even.
  std::size_t notice_cursor_ = 0;
  std::size_t token_cursor_ = 0;
  std::array<std::size_t, max_peers> substitute_cursors_{};
};

}  // namespace rondo::rrp
