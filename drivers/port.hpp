#pragma once

#include <chrono>
#include <cstddef>
#include <span>

#include "drivers/endpoint.hpp"

namespace rondo::drivers {

struct Datagram {
  Endpoint source;
  std::span<const std::byte> payload;
};

// UDP datagrams in and out of one network. One thread makes all these calls, and none of them
// allocates, locks or waits.
class Port {
 public:
  virtual ~Port() = default;

  // The next burst, in order of arrival. It stays valid until the next call.
  virtual std::span<const Datagram> receive() = 0;

  // Copies `payload` into the outgoing burst, once for each destination. A destination may be the
  // network's multicast or broadcast address. Order is kept per destination.
  virtual void send(std::span<const Endpoint> destinations, std::span<const std::byte> payload) = 0;
  virtual void flush() = 0;

  // Timed upkeep, such as ARP and IGMP. Cheap when nothing is due.
  virtual void maintain(std::chrono::steady_clock::time_point now) = 0;

  virtual bool link_up() const = 0;

  // Readable when receive() has work; -1 if the port can only be polled.
  virtual int wait_fd() const = 0;
};

}  // namespace rondo::drivers
