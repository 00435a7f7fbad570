#include "drivers/dpdk/link_watch.hpp"

#include <pthread.h>

namespace rondo::drivers {

LinkWatch::LinkWatch(Ethdev& device) : device_(device) {
  look();
  thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

void LinkWatch::run(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "rondo-link");
  while (!stop.stop_requested()) {
    std::this_thread::sleep_for(link_check_interval);
    look();
  }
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
