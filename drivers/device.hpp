#pragma once

#include <optional>
#include <string>
#include <vector>

#include "drivers/port.hpp"

namespace rondo::drivers {

// What the control plane knows when it has a device look at the host.
struct HostCheck {
  // By index. An interface may have come back under the same one, and its sockets are still dead.
  std::vector<int> deleted_interfaces;
  // While a peer is alive, something arrives at least this often.
  std::chrono::nanoseconds silence_max = std::chrono::nanoseconds::max();
};

// A port as a driver opens it. It is bound to the host as that was, so a change there can leave it
// useless.
class Device : public Port {
 public:
  // Such as "net_af_packet on eth0". It never changes, so any thread may read it.
  virtual const std::string& description() const = 0;

  // For one thread of the control plane, while the port is in use. Takes up what changes it can. If
  // the device must be opened anew, it says why in a sentence.
  virtual std::optional<std::string> follow_host(const HostCheck& check) = 0;
};

}  // namespace rondo::drivers
