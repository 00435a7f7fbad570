#pragma once

#include <cerrno>
#include <system_error>

#include <sys/eventfd.h>

#include "drivers/host/descriptor.hpp"

namespace rondo::engine {

// Wakes a thread that sleeps on descriptor(). No call waits, and a ring lasts until silence().
class Bell {
 public:
  Bell() : descriptor_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
    if (descriptor() < 0) throw std::system_error(errno, std::system_category(), "No eventfd");
  }

  void ring() const { eventfd_write(descriptor(), 1); }
  void silence() const {
    eventfd_t rings = 0;
    eventfd_read(descriptor(), &rings);
  }
  int descriptor() const { return descriptor_.get(); }

 private:
  drivers::Descriptor descriptor_;
};

}  // namespace rondo::engine
