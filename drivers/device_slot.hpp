#pragma once

#include <atomic>
#include <memory>

#include "drivers/device.hpp"
#include "drivers/host/descriptor.hpp"

namespace rondo::drivers {

// A port whose device the control plane can change while it runs. Without one its link is down.
//
// The control plane owns the device, and opens and closes it. The port's thread only borrows it: it
// takes it up and lets go of it in maintain(), so neither thread ever waits for the other.
class DeviceSlot final : public Port {
 public:
  DeviceSlot();

  // For one thread of the control plane. There is no device() when it inserts one.
  void insert(std::unique_ptr<Device> device);
  Device* device() const { return device_.get(); }
  // Asks for the device back, and closes it if the port's thread has let go. Call it until it gives
  // true.
  bool remove();
  // Once the port's thread has stopped for good.
  void close();

  std::span<const Datagram> receive() override {
    return borrowed_ != nullptr ? borrowed_->receive() : std::span<const Datagram>{};
  }
  void send(std::span<const Endpoint> destinations, std::span<const std::byte> payload) override;
  void send_in_place(std::span<const Endpoint> destinations, Payloads payloads) override {
    borrowed_ != nullptr ? borrowed_->send_in_place(destinations, payloads)
                         : Port::send_in_place(destinations, payloads);
  }
  void flush() override {
    if (borrowed_ != nullptr) borrowed_->flush();
  }
  std::size_t room() const override { return borrowed_ != nullptr ? borrowed_->room() : 0; }
  void maintain(Time now) override;
  bool link_up() const override { return borrowed_ != nullptr && borrowed_->link_up(); }
  int wait_fd() const override {
    return borrowed_ != nullptr ? borrowed_->wait_fd() : never_ready_.get();
  }
  bool prepare_wait() override { return borrowed_ == nullptr || borrowed_->prepare_wait(); }
  PortCounters counters() const override;

 private:
  // The port's thread goes from `offered` to `borrowed` and from `recalled` to `free`. The control
  // plane makes every other step.
  enum class State : std::uint8_t { free, offered, borrowed, recalled };

  std::unique_ptr<Device> device_;
  std::atomic<State> state_ = State::free;
  Descriptor never_ready_;  // Without a descriptor the port would be polled.

  Port* borrowed_ = nullptr;
  PortCounters earlier_;  // Of the devices before this one, and of the time between them.
};

}  // namespace rondo::drivers
