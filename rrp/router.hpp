#pragma once

// The replication styles, which say what networks a packet takes. Active sends it on all of them.
// Passive takes the next one in turn, and active-passive the next K, with one cursor for messages
// and another for tokens.

#include <array>

#include "rrp/bit_set.hpp"
#include "rrp/settings.hpp"

namespace rondo::rrp {

struct Route {
  NetworkSet whole;                            // To every member that the network reaches.
  std::array<PeerSet, max_networks> singly{};  // On other networks, to these members alone.
};

class Router {
 public:
  explicit Router(const Settings& settings);

  // For each network, the members towards which it is usable.
  void set_reach(const std::array<PeerSet, max_networks>& reach);
  PeerSet reach(std::size_t network) const { return reach_[network]; }

  Route message(bool every_network);
  NetworkSet token(NetworkSet usable, bool every_network);

  std::size_t copies() const { return copies_; }

 private:
  NetworkSet take(NetworkSet networks, std::size_t& cursor) const;

  std::size_t copies_;
  std::array<PeerSet, max_networks> reach_{};
  NetworkSet live_;
  PeerSet degraded_;  // Members that lack one of the live networks.
  std::size_t message_cursor_ = 0;
  std::size_t token_cursor_ = 0;
};

}  // namespace rondo::rrp
