#include "engine/hub/control_queues.hpp"

#include <sys/epoll.h>
#include <sys/eventfd.h>

namespace rondo::engine {
namespace {

OwnedFd make_signal() {
  return {::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "Cannot make an event descriptor"};
}

}  // namespace

ControlQueues::ControlQueues(srp::NodeId self, std::size_t largest_payload)
    : node(self),
      payload_max(largest_payload),
      core_signal(make_signal()),
      control_signal(make_signal()),
      doorbells(::epoll_create1(EPOLL_CLOEXEC), "Cannot make an epoll set") {
  watch_descriptor(doorbells.get(), core_signal.get(), EPOLLIN | EPOLLET, from_control);
}

void ControlQueues::to_core(const HubCommand& command) {
  to_core_queue.push(command);
  ::eventfd_write(core_signal.get(), 1);
}

void ControlQueues::to_control(const HubCommand& command) {
  to_control_queue.push(command);
  ::eventfd_write(control_signal.get(), 1);
}

}  // namespace rondo::engine
