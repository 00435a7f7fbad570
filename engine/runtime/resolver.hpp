#pragma once

#include <memory>
#include <set>
#include <stop_token>
#include <string>

#include "engine/config/host.hpp"
#include "srp/time.hpp"

namespace rondo::engine {

// The last good answer for each host name, so that an outage of DNS takes no address away. A name
// that no longer resolves loses an address only when another name is given it.
//
// A look-up can take many seconds and cannot be interrupted. So each has a thread of its own, which
// nobody has to wait for. Any thread may make these calls.
class Resolver {
 public:
  Resolver();

  // Looks them all up at once, and waits for the answers for at most `patience`.
  void refresh(const std::set<std::string>& names, Duration patience,
               const std::stop_token& stop = {}) const;
  // This host, with the answers so far in place of DNS.
  HostFacts host() const;

  // Starts with the same answers, and keeps its new ones to itself until they are adopted.
  Resolver copy() const;
  void adopt(const Resolver& other) const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace rondo::engine
