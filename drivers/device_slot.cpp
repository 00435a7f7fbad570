#include "drivers/device_slot.hpp"

#include <sys/eventfd.h>

#include "drivers/error.hpp"

namespace rondo::drivers {

DeviceSlot::DeviceSlot() : never_ready_(checked(::eventfd(0, EFD_CLOEXEC), "create an eventfd")) {}

void DeviceSlot::insert(std::unique_ptr<Device> device) {
  if (device_) throw std::logic_error("The slot has a device already.");
  device_ = std::move(device);
  state_ = State::offered;
}

bool DeviceSlot::remove() {
  State seen = State::offered;
  if (!state_.compare_exchange_strong(seen, State::free) && seen != State::free) {
    if (seen == State::borrowed) state_ = State::recalled;
    return false;
  }
  device_.reset();
  return true;
}

void DeviceSlot::close() {
  while (!remove()) maintain({});
}

void DeviceSlot::send(std::span<const Endpoint> destinations, std::span<const std::byte> payload) {
  if (borrowed_ != nullptr) return borrowed_->send(destinations, payload);
  earlier_.count_sent(destinations.size(), payload.size());
  earlier_.tx_dropped += destinations.size();
}

void DeviceSlot::maintain(Time now) {
  State seen = state_.load(std::memory_order_acquire);
  if (seen == State::offered && state_.compare_exchange_strong(seen, State::borrowed)) {
    borrowed_ = device_.get();
  } else if (seen == State::recalled) {
    earlier_ = counters();
    if (link_up()) ++earlier_.link_downs;
    borrowed_ = nullptr;
    state_ = State::free;
  }
  if (borrowed_ != nullptr) borrowed_->maintain(now);
}

PortCounters DeviceSlot::counters() const {
  PortCounters totals = borrowed_ != nullptr ? borrowed_->counters() : PortCounters{};
  for (const CounterName& counter : counter_names)
    totals.*counter.member += earlier_.*counter.member;
  return totals;
}

}  // namespace rondo::drivers
