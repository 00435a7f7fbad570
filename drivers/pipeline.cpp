#include "drivers/pipeline.hpp"

#include <algorithm>
#include <atomic>
#include <vector>

#include <poll.h>

#include "drivers/datagram_queue.hpp"

namespace rondo::drivers {
namespace {

constexpr std::size_t handoff_burst = 128;

// All that the two threads share.
struct SharedState {
  explicit SharedState(std::size_t datagram_max)
      : inbound(datagram_max, 1), outbound(datagram_max, destinations_max) {}

  DatagramQueue inbound;
  DatagramQueue outbound;
  alignas(64) std::atomic<bool> link_up = false;
  std::atomic<bool> link_changed = false;
  alignas(64) std::array<std::atomic<std::uint64_t>, counter_names.size()> counters{};
};

class TokenEnd final : public Port {
 public:
  explicit TokenEnd(SharedState& shared) : shared_(shared) {}

  std::span<const Datagram> receive() override {
    shared_.inbound.release();
    std::size_t count = 0;
    for (; count < burst_.size(); ++count) {
      const auto datagram = shared_.inbound.take();
      if (!datagram) break;
      burst_[count] = {datagram->endpoints.front(), datagram->payload};
    }
    return std::span(burst_).first(count);
  }

  void send(std::span<const Endpoint> destinations, std::span<const std::byte> payload) override {
    if (!shared_.outbound.put({destinations, payload})) {
      refused_.count_sent(destinations.size(), payload.size());
      refused_.tx_dropped += destinations.size();
    }
    if (shared_.outbound.unpublished() == handoff_burst) flush();
  }

  void flush() override { shared_.outbound.publish(); }
  void maintain(Time /*now*/) override {}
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
  SharedState& shared_;
  std::array<Datagram, handoff_burst> burst_;
  PortCounters refused_;
};

// The poller alone touches the device, so drivers need no thread safety, and the token core is
// spared their system calls.
class QueuePipeline final : public Pipeline {
 public:
  QueuePipeline(std::unique_ptr<Port> device, std::size_t datagram_max)
      : device_(std::move(device)),
        datagram_max_(datagram_max),
        shared_(datagram_max),
        token_end_(shared_) {
    share_state();
  }

  Port& port() override { return token_end_; }

  std::size_t poll(Time now) override {
    device_->maintain(now);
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
    for (; count < handoff_burst; ++count) {
      const auto datagram = shared_.outbound.take();
      if (!datagram) break;
      device_->send(datagram->endpoints, datagram->payload);
    }
    if (count == 0) return 0;
    shared_.outbound.release();
    device_->flush();
    return count;
  }

  std::size_t carry_in() {
    const auto burst = device_->receive();
    for (const Datagram& datagram : burst) {
      if (shared_.inbound.put({{&datagram.source, 1}, datagram.payload})) continue;
      ++(datagram.payload.size() > datagram_max_ ? lost_.rx_oversized : lost_.rx_overruns);
    }
    shared_.inbound.publish();
    return burst.size();
  }

  void share_state() {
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
  std::size_t datagram_max_;
  PortCounters lost_;
  std::atomic<bool> interrupted_ = false;
  SharedState shared_;
  TokenEnd token_end_;
};

}  // namespace

std::unique_ptr<Pipeline> make_pipeline(std::unique_ptr<Port> device, std::size_t datagram_max) {
  return std::make_unique<QueuePipeline>(std::move(device), datagram_max);
}

}  // namespace rondo::drivers
