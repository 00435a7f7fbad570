#include "drivers/dpdk/link_watch.hpp"

#include <rte_alarm.h>

#include "drivers/error.hpp"

namespace rondo::drivers {

LinkWatch::LinkWatch(Ethdev& device) : device_(device) {
  on_interrupt_thread([this] { look(); });
  if (arm() != 0) refuse("Cannot watch the link of " + device.description() + ".");
}

// This waits for a running alarm, and removes the one that it sets.
LinkWatch::~LinkWatch() { rte_eal_alarm_cancel(on_alarm, this); }

int LinkWatch::arm() {
  return rte_eal_alarm_set(std::chrono::microseconds(link_check_interval).count(), on_alarm, this);
}

void LinkWatch::on_alarm(void* watch) {
  static_cast<LinkWatch*>(watch)->look();
  static_cast<LinkWatch*>(watch)->arm();
}

void LinkWatch::look() {
  const Time now = std::chrono::steady_clock::now();
  const State state = state_.load(std::memory_order_acquire);
  const bool up = device_.link_up();
  if (state == State::up && !up) state_.store(State::lost, std::memory_order_release);
  if (state == State::down && up) state_.store(State::up, std::memory_order_release);
  if (state == State::down && !up) device_.reconnect(now);

  if (now < read_statistics_at_) return;
  read_statistics_at_ = now + std::chrono::milliseconds{250};
  overruns_.store(device_.overruns(), std::memory_order_relaxed);
  failed_.store(device_.failed_allocations(), std::memory_order_relaxed);
}

}  // namespace rondo::drivers
