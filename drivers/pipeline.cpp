#include "drivers/pipeline.hpp"

#include <algorithm>
#include <atomic>
#include <new>

#include <poll.h>

namespace rondo::drivers {
namespace {

// What the queues' slots hold.
struct Outbound {
  std::span<const std::byte> payload;  // In a send buffer.
  std::size_t count;
  std::array<Endpoint, destinations_max> destinations;
};
struct Inbound {  // The payload follows.
  Endpoint source;
  std::uint16_t size;
  bool verified;
};

// All that the two threads share.
struct SharedState {
  explicit SharedState(std::size_t datagram_max)
      : inbound(sizeof(Inbound) + datagram_max), outbound(sizeof(Outbound)) {}

  SlotQueue inbound;
  SlotQueue outbound;
  alignas(64) std::atomic<std::size_t> device_room = 0;
  alignas(64) std::atomic<bool> link_up = false;
  std::atomic<bool> link_changed = false;
  alignas(64) std::array<std::atomic<std::uint64_t>, counter_names.size()> counters{};
};

class alignas(64) TokenEnd final : public Port {
 public:
  TokenEnd(SharedState& shared, SendBuffers& buffers) : shared_(shared), buffers_(buffers) {}

  std::span<const Datagram> receive() override {
    shared_.inbound.release();
    std::size_t count = 0;
    while (const std::byte* slot = shared_.inbound.take()) {
      const auto& head = *reinterpret_cast<const Inbound*>(slot);
      burst_[count++] = {head.source, {slot + sizeof head, head.size}, head.verified};
    }
    return std::span(burst_).first(count);
  }

  void send(std::span<const Endpoint> destinations, std::span<const std::byte> payload) override {
    if (put_ - reclaimed_ == Pipeline::held_max) flush();
    if (put_ - reclaimed_ == Pipeline::held_max || payload.size() > buffers_.datagram_max() ||
        destinations.size() > destinations_max) {
      refused_.count_sent(destinations.size(), payload.size());
      refused_.tx_dropped += destinations.size();
      return;
    }
    const SendBuffers::Handle buffer = buffers_.hold(payload);
    held_[put_++ % held_.size()] = {buffer, destinations.size()};
    queued_copies_ += destinations.size();
    auto& slot = *reinterpret_cast<Outbound*>(shared_.outbound.put());
    slot.payload = {buffers_.start(buffer), payload.size()};
    slot.count = destinations.size();
    std::copy_n(destinations.data(), destinations.size(), slot.destinations.data());
  }

  void flush() override {
    if (put_ == reclaimed_) return;
    shared_.outbound.publish();
    for (const std::size_t done = put_ - shared_.outbound.in_use(); reclaimed_ < done;) {
      const Held& held = held_[reclaimed_++ % held_.size()];
      buffers_.release(held.buffer);
      queued_copies_ -= held.copies;
    }
  }

  // What is in the queue has yet to take its part of the device's room.
  std::size_t room() const override {
    const std::size_t device = shared_.device_room.load(std::memory_order_relaxed);
    return std::min(device - std::min(queued_copies_, device),
                    Pipeline::held_max - (put_ - reclaimed_));
  }

  // The poller may have made room while the token core slept.
  void maintain(Time /*now*/) override { flush(); }
  bool link_up() const override { return shared_.link_up.load(std::memory_order_relaxed); }
  int wait_fd() const override { return shared_.inbound.wait_fd(); }

  bool prepare_wait() override {
    // This clears the wake-up, which may have been for the link.
    const bool idle = shared_.inbound.prepare_wait();
    return !shared_.link_changed.exchange(false) && idle;
  }

  PortCounters counters() const override {
    PortCounters totals = refused_;
    for (std::size_t i = 0; i < counter_names.size(); ++i) {
      totals.*counter_names[i].member += shared_.counters[i].load(std::memory_order_relaxed);
    }
    return totals;
  }

 private:
  struct Held {
    SendBuffers::Handle buffer;
    std::size_t copies;
  };

  SharedState& shared_;
  SendBuffers& buffers_;
  std::array<Datagram, SlotQueue::burst> burst_;
  // One for each slot that the poller may yet read, from `reclaimed_` up to `put_`. So the queue is
  // never full while this is not.
  std::array<Held, Pipeline::held_max + 1> held_{};
  std::size_t put_ = 0;
  std::size_t reclaimed_ = 0;
  std::size_t queued_copies_ = 0;
  PortCounters refused_;
};

// The poller alone touches the device, so drivers need no thread safety, and the token core is
// spared their system calls.
class QueuePipeline final : public Pipeline {
 public:
  QueuePipeline(std::unique_ptr<Port> device, SendBuffers& buffers, Verifier* verifier)
      : device_(std::move(device)),
        verifier_(verifier),
        datagram_max_(buffers.datagram_max()),
        shared_(datagram_max_),
        token_end_(shared_, buffers) {
    share_state();
  }

  Port& port() override { return token_end_; }

  std::size_t poll(Time now) override {
    device_->maintain(now);
    if (verifier_ != nullptr) verifier_->maintain();
    const std::size_t moved = carry_out() + carry_in();
    share_state();
    return moved;
  }

  void wait(std::chrono::nanoseconds limit) override {
    const bool idle = shared_.outbound.prepare_wait() && device_->prepare_wait();
    if (interrupted_.exchange(false) || !idle) return;
    std::array<pollfd, 2> sources{
        {{shared_.outbound.wait_fd(), POLLIN}, {device_->wait_fd(), POLLIN}}};
    const timespec timeout{
        0, std::clamp<std::chrono::nanoseconds>(limit, {}, maintain_interval).count()};
    ::ppoll(sources.data(), sources.size(), &timeout, nullptr);
  }

  bool device_wakes() const override { return device_->wait_fd() >= 0; }

  bool token_core_sleeps() const override { return shared_.inbound.consumer_sleeps(); }

  void interrupt() override {
    interrupted_ = true;
    shared_.outbound.wake();
  }

 private:
  std::size_t carry_out() {
    std::size_t count = 0;
    for (; const std::byte* slot = shared_.outbound.take(); ++count) {
      const auto& datagram = *reinterpret_cast<const Outbound*>(slot);
      device_->send(std::span(datagram.destinations).first(datagram.count), datagram.payload);
    }
    if (count == 0) return 0;
    device_->flush();
    share_room();  // First, so that the token core never finds more room than there is.
    shared_.outbound.release();
    return count;
  }

  std::size_t carry_in() {
    const auto burst = device_->receive();
    for (const Datagram& datagram : burst) {
      const std::size_t size = datagram.payload.size();
      std::byte* slot = size <= datagram_max_ ? shared_.inbound.put() : nullptr;
      if (slot == nullptr) {
        ++(size > datagram_max_ ? lost_.rx_oversized : lost_.rx_overruns);
        continue;
      }
      const std::span payload{slot + sizeof(Inbound), size};
      const bool verified = verifier_ != nullptr && verifier_->verify(datagram.payload, payload);
      if (!verified) std::copy_n(datagram.payload.data(), datagram.payload.size(), payload.data());
      new (slot) Inbound{datagram.source, static_cast<std::uint16_t>(size), verified};
    }
    shared_.inbound.publish();
    return burst.size();
  }

  // A store on every turn would keep taking the line from the token core.
  void share_room() {
    if (const std::size_t room = device_->room(); std::exchange(room_, room) != room)
      shared_.device_room.store(room, std::memory_order_relaxed);
  }

  void share_state() {
    share_room();
    const PortCounters device = device_->counters();
    for (std::size_t i = 0; i < counter_names.size(); ++i) {
      const auto member = counter_names[i].member;
      shared_.counters[i].store(device.*member + lost_.*member, std::memory_order_relaxed);
    }
    if (device_->link_up() == token_end_.link_up()) return;
    shared_.link_up = device_->link_up();
    shared_.link_changed = true;
    shared_.inbound.wake();
  }

  std::unique_ptr<Port> device_;
  Verifier* verifier_;
  std::size_t datagram_max_;
  std::size_t room_ = 0;
  PortCounters lost_;
  std::atomic<bool> interrupted_ = false;
  SharedState shared_;
  TokenEnd token_end_;
};

}  // namespace

std::unique_ptr<Pipeline> make_pipeline(std::unique_ptr<Port> device, SendBuffers& buffers,
                                        Verifier* verifier) {
  return std::make_unique<QueuePipeline>(std::move(device), buffers, verifier);
}

}  // namespace rondo::drivers
