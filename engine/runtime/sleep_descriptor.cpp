#include "engine/runtime/sleep_descriptor.hpp"

#include <sys/epoll.h>
#include <sys/timerfd.h>

#include "drivers/error.hpp"

namespace rondo::engine {

SleepDescriptor::SleepDescriptor()
    : epoll_(drivers::checked(::epoll_create1(EPOLL_CLOEXEC), "create an epoll descriptor")),
      timer_(drivers::checked(::timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC), "create a timer")) {}

// A device that is opened anew may have its old number, so each is added every time. The kernel
// forgets those that are closed.
bool SleepDescriptor::arm(const TokenCore::Wait& wait, Instant now) const {
  for (const pollfd& source : std::span{wait.sources}.first(wait.count)) {
    if (source.fd >= 0 && !watch(source.fd)) return false;
  }
  const itimerspec once{.it_value = wait.time_left(now)};
  return watch(timer_.get()) && ::timerfd_settime(timer_.get(), 0, &once, nullptr) == 0;
}

bool SleepDescriptor::watch(int fd) const {
  epoll_event event{.events = EPOLLIN};
  return ::epoll_ctl(get(), EPOLL_CTL_ADD, fd, &event) == 0 || errno == EEXIST;
}

}  // namespace rondo::engine
