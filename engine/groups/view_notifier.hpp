#pragma once

// Turns what the ring has decided into notices, and posts each to the local clients that it
// concerns. Clients are sent only the changes, and their library builds whole views from those,
// which keeps that work off the token core.

#include "engine/groups/packer.hpp"

namespace rondo::engine {

// A configuration as clients are told of it.
struct ClientConfiguration {
  srp::RingId id;
  srp::NodeSet nodes;
  bool transitional = false;
  bool quorate = false;
  std::uint64_t short_seq = 0;  // Of a regular one.
};

class ViewNotifier {
 public:
  ViewNotifier(const Directory& directory, const Packer& packer)
      : directory_(directory), packer_(packer) {}

  void to_group(const Notice& notice) const;
  void to_subscribers(const Notice& notice) const;

  // Where a client starts: the ring, and for a joiner the members that were there first.
  void send_configuration(Client& client) const;
  void send_members(Client& joiner, std::string_view group) const;

  void notify_arrivals(const NodeEntry& node) const;
  // Members on nodes outside `stayed` leave with it.
  void notify_ring(const ClientConfiguration& ring, const srp::NodeSet& stayed);
  const ClientConfiguration& last_sent() const { return last_sent_; }

 private:
  void post_ring(Client& client, const srp::NodeSet& stayed) const;

  const Directory& directory_;
  const Packer& packer_;
  ClientConfiguration last_sent_;
};

}  // namespace rondo::engine
