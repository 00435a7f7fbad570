#pragma once

#include <chrono>
#include <cstddef>
#include <span>
#include <string>

#include "drivers/counters.hpp"
#include "drivers/endpoint.hpp"

namespace rondo::drivers {

using Time = std::chrono::steady_clock::time_point;

inline constexpr std::chrono::milliseconds maintain_interval{50};
inline constexpr std::size_t destinations_max = 64;

// How often a port looks at its link, and how long its backlog may stand still before it is
// dropped.
inline constexpr std::chrono::milliseconds link_check_interval{10};
inline constexpr std::chrono::milliseconds backlog_timeout{200};

struct Datagram {
  Endpoint source;
  std::span<const std::byte> payload;
  bool verified = false;  // By a pipeline's Verifier.
};

// Each has this many spare bytes before it: enough for Ethernet with a VLAN tag, IPv4 and UDP.
using Payloads = std::span<const std::span<std::byte>>;
inline constexpr std::size_t payload_headroom = 46;

// UDP datagrams in and out of one network. One thread makes all these calls, and none of them
// allocates, locks or waits.
class Port {
 public:
  virtual ~Port() = default;

  // The next burst, in order of arrival. It stays valid until the next call.
  virtual std::span<const Datagram> receive() = 0;

  // Copies `payload` into the outgoing burst, once for each destination. A destination may be the
  // network's multicast or broadcast address. Order is kept per destination. A call with more than
  // `destinations_max` destinations or the settings' datagram_max() is dropped and counted.
  virtual void send(std::span<const Endpoint> destinations, std::span<const std::byte> payload) = 0;
  // As send() for each in turn. A port may write its headers in the spare bytes, and have its
  // device copy the frames from there before it returns.
  virtual void send_in_place(std::span<const Endpoint> destinations, Payloads payloads) {
    for (const std::span<std::byte> payload : payloads) send(destinations, payload);
  }
  virtual void flush() = 0;
  // How many datagrams send() is sure to take now, counting every destination. A port whose limit
  // is in bytes takes each to be full.
  virtual std::size_t room() const = 0;

  // Timed upkeep, such as link state, ARP and IGMP. Cheap when nothing is due. Call it every
  // millisecond while awake, after each wait, and at least every `maintain_interval`. Room that a
  // poller has made shows only after this or flush(), so a sender gains by calling it more often.
  virtual void maintain(Time now) = 0;

  virtual bool link_up() const = 0;

  // Readable when receive() has work; -1 if the port can only be polled.
  virtual int wait_fd() const = 0;
  // Call this just before each sleep. False if there is work that wait_fd() will not announce.
  virtual bool prepare_wait() = 0;

  virtual PortCounters counters() const = 0;
};

}  // namespace rondo::drivers
