#pragma once

#include "drivers/host/descriptor.hpp"
#include "engine/runtime/token_core.hpp"

namespace rondo::engine {

// All that a token core waits for, and its deadline, as one descriptor for a host's own event loop.
class SleepDescriptor {
 public:
  SleepDescriptor();

  int get() const { return epoll_.get(); }
  // False if the kernel will not watch one of them.
  bool arm(const TokenCore::Wait& wait, Instant now) const;

 private:
  bool watch(int fd) const;

  drivers::Descriptor epoll_;
  drivers::Descriptor timer_;
};

}  // namespace rondo::engine
