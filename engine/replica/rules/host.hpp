#pragma once

// All that the rules of a replica or a client need of the world, but for the disk. The library
// implements it over a Session, and the simulator over its own clients and clock.

#include <rondo/events.hpp>
#include <rondo/log.hpp>

#include "srp/bytes.hpp"
#include "srp/time.hpp"

namespace rondo::replica {

// Its session is an observer's, so that a stalled replica holds nobody back. A Batch::gap says that
// it has fallen behind or, with another cause than `too_slow`, that the daemon has gone. In that
// case the host joins the same groups again once it can.
class Host {
 public:
  virtual ~Host() = default;

  virtual Member self() const = 0;
  // Only at the start, when the queue has room.
  virtual void join(std::string_view group) = 0;
  // False if there is no room, and then it has done nothing.
  virtual bool send(std::string_view group, Bytes message) = 0;
  // A way from a replica to a client of the same node that skips the ring. The client asks for it
  // at the start, and receive() then gives such messages too. Sending is false if there is no way.
  virtual void listen_directly(std::uint64_t client) = 0;
  virtual bool send_directly(std::uint64_t client, Bytes message) = 0;
  // Null if nothing waits. The batch lasts until the next call.
  virtual const Batch* receive() = 0;

  virtual Instant now() = 0;
  virtual Timestamp wall_clock() = 0;
  virtual std::uint64_t random() = 0;
  virtual void log(LogLevel level, std::string_view line) = 0;
};

}  // namespace rondo::replica
