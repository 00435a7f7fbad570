#pragma once

// The control plane's care of one session's shared memory. It makes the file, lengthens it when the
// delivery queue has to stretch, and gives the pages of an idle session back to the kernel.
//
// Both queues stay in use meanwhile. The submit side is trimmed under the clients' own send lock,
// and a delivery segment while the writer has lent it out.

#include "engine/hub/channel.hpp"

namespace rondo::engine {

class SessionMemory {
 public:
  SessionMemory(const Geometry& geometry, bool elastic);

  int descriptor() const { return file_.get(); }
  const Geometry& geometry() const { return geometry_; }

  // The client has the file now. Only an elastic session needs its descriptor any longer.
  void handed_over() {
    if (!elastic_) file_ = {};
  }

  // False if the kernel refuses.
  bool add_reserve();
  // Nothing has moved since the last call, and it holds more pages than an idle session needs.
  bool worth_trimming(const Header& header);
  void trim(Channel& channel) const;

 private:
  void trim_submissions(Header& header) const;
  void discard(std::size_t from, std::size_t to) const;

  bool elastic_;
  Geometry geometry_;
  OwnedFd file_;
  std::uint64_t activity_ = 0;  // The sum of the positions.
};

}  // namespace rondo::engine
