#pragma once

#include <vector>

#include "drivers/host/descriptor.hpp"

namespace rondo::drivers {

// Hears of changes to the links, addresses and routes of the calling thread's network namespace.
// It tells only that something has changed, so a notice that the kernel drops does no harm.
class NetlinkWatch {
 public:
  NetlinkWatch();

  // Readable after a change. It is -1 where netlink is forbidden, and the caller must then look at
  // intervals.
  int descriptor() const { return socket_.get(); }
  // Takes the notices that wait, and gives the indexes of the interfaces that were deleted.
  std::vector<int> take_deleted_interfaces();

 private:
  Descriptor socket_;
};

}  // namespace rondo::drivers
