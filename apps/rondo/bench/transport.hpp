#pragma once

#include <cstdint>
#include <span>

#include "srp/bytes.hpp"
#include "srp/time.hpp"

namespace rondo::bench {

using Clock = std::chrono::steady_clock;

inline constexpr const char* group_name = "rondo-bench";
// A run that hears nothing for this long has failed.
inline constexpr Duration wait_step = 30s;

struct Peer {
  std::uint32_t node = 0;
  std::uint32_t pid = 0;

  auto operator<=>(const Peer&) const = default;
};

class Listener {
 public:
  virtual ~Listener() = default;

  virtual void on_message(Peer sender, Bytes payload) = 0;
  virtual void on_members(std::span<const Peer> members) = 0;
};

// A membership of the group, on whatever orders its messages. Failures are exceptions.
class Transport {
 public:
  virtual ~Transport() = default;

  virtual Peer self() const = 0;
  // One message of both parts. False if there is no room for it yet.
  virtual bool send(Bytes head, Bytes body) = 0;
  // Hands over what has arrived. If nothing has, it may wait for up to `timeout`.
  virtual void receive(Listener& listener, Duration timeout) = 0;
};

}  // namespace rondo::bench
