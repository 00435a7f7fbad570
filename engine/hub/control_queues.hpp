#pragma once

// All that the token core's Hub and the control plane's Listener share: a queue of commands in each
// direction, and the descriptors that wake each side. A channel belongs to one side at a time, and
// changes hands only through these queues.

#include <array>
#include <optional>

#include "engine/groups/groups.hpp"
#include "engine/hub/channel.hpp"

namespace rondo::engine {

// One producer, one consumer, no lock. Its users never have more in it than it holds.
template <class T, std::size_t Capacity>
class SpscQueue {
 public:
  // For the producer.
  bool full() const {
    return tail_.load(std::memory_order_relaxed) - head_.load(std::memory_order_acquire) ==
           Capacity;
  }
  void push(const T& item) {
    const std::size_t tail = tail_.load(std::memory_order_relaxed);
    const std::size_t head = head_.load(std::memory_order_acquire);
    RONDO_ASSERT(tail - head < Capacity);
    items_[tail % Capacity] = item;
    tail_.store(tail + 1, std::memory_order_release);
  }

  std::optional<T> pop() {
    const std::size_t head = head_.load(std::memory_order_relaxed);
    if (head == tail_.load(std::memory_order_acquire)) return std::nullopt;
    const T item = items_[head % Capacity];
    head_.store(head + 1, std::memory_order_release);
    return item;
  }

 private:
  std::array<T, Capacity> items_{};
  alignas(line_pair) std::atomic<std::size_t> head_{0};
  alignas(line_pair) std::atomic<std::size_t> tail_{0};
};

struct HubCommand {
  enum class Kind : std::uint8_t {
    attach,   // To the token core. The channel is its own from here on.
    hang_up,  // To the token core. Names the connection, whose channel may be on its way back.
    list,     // To the token core, which turns `listing_page` and sends this back.
    reclaim,  // To the token core. Names the connection, which is idle.
    reserve,  // To the control plane. Names the connection, whose queue has to stretch.
    retire,   // To the control plane. Names the connection, whose channel is its own again.
  };

  Kind kind{};
  std::uint32_t connection = 0;
  Channel* channel = nullptr;
};

// All that the hub and the listener share.
struct ControlQueues {
  // In an event of `doorbells`, stands for `core_signal`. Any other value is a client's slot.
  static constexpr std::uint64_t from_control = max_clients;

  ControlQueues(srp::NodeId self, std::size_t largest_payload);

  void to_core(const HubCommand& command);
  void to_control(const HubCommand& command);

  const srp::NodeId node;
  const std::size_t payload_max;
  std::atomic<bool> quorate{false};
  ListingPage listing_page;

  // Per slot at most a late hang-up and reclaim, an attach, and one more of each; and one list.
  SpscQueue<HubCommand, 6 * max_clients> to_core_queue;
  // Per slot at most a reserve and a retire; and one list.
  SpscQueue<HubCommand, 3 * max_clients> to_control_queue;
  const OwnedFd core_signal;
  const OwnedFd control_signal;
  const OwnedFd doorbells;  // An epoll set: `core_signal` and the clients' sockets.
};

}  // namespace rondo::engine
