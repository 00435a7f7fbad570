#pragma once

#include "engine/groups/packer.hpp"

namespace rondo::engine {

// A configuration as clients are told of it.
struct ToldRing {
  srp::RingId id;
  srp::NodeSet nodes;
  bool transitional = false;
  bool quorate = false;
};

// Turns what the ring has decided into notices, and posts each to the local clients it concerns.
class Herald {
 public:
  Herald(const Directory& directory, const Packer& packer)
      : directory_(directory), packer_(packer) {}

  void to_group(const Notice& notice) const;
  void to_watchers(const Notice& notice) const;

  // Where a client starts: the ring, and for a joiner the members that were there first.
  void greet(Client& client) const;
  void introduce(Client& joiner, std::string_view group) const;

  void tell_arrivals(const RingNode& node) const;
  // Members on nodes outside `stayed` leave with it.
  void tell_ring(const ToldRing& ring, const srp::NodeSet& stayed);
  const ToldRing& told() const { return told_; }

 private:
  void post_ring(Client& client, const srp::NodeSet& stayed) const;

  const Directory& directory_;
  const Packer& packer_;
  ToldRing told_;
};

}  // namespace rondo::engine
