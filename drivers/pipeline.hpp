#pragma once

#include <chrono>
#include <cstddef>
#include <memory>

#include "drivers/port.hpp"
#include "drivers/send_buffers.hpp"
#include "drivers/slot_queue.hpp"

namespace rondo::drivers {

// Work that a poller does on each datagram that comes in.
class Verifier {
 public:
  // Either writes what the token core is to get into `verified`, which is as long as the datagram,
  // or returns false to have the datagram passed on as it is.
  virtual bool verify(std::span<const std::byte> datagram, std::span<std::byte> verified) = 0;
  // On each of the poller's turns, whether or not anything comes in.
  virtual void maintain() = 0;

 protected:
  ~Verifier() = default;
};

// The pipelined layout: a poller thread drives the device, and the token core reaches it through a
// lock-free queue each way. The caller owns both threads and stops them before this is destroyed.
class Pipeline {
 public:
  // The most send buffers that one holds.
  static constexpr std::size_t held_max = SlotQueue::capacity;

  virtual ~Pipeline() = default;

  // The token core's end. It always has a wait_fd().
  virtual Port& port() = 0;

  // The poller's step. Returns the number of datagrams moved. To see the last datagrams out at
  // shutdown, call it until it returns 0.
  virtual std::size_t poll(Time now) = 0;

  // Sleeps the poller until the token core sends, the device receives or `limit` has passed, and no
  // longer than `maintain_interval`.
  virtual void wait(std::chrono::nanoseconds limit) = 0;
  // False if the device cannot end a wait(), so that `limit` is added to its latency.
  virtual bool device_wakes() const = 0;
  // It has nothing to do, and expects nothing soon.
  virtual bool token_core_sleeps() const = 0;

  // Ends the current or the next wait(). Any thread may call it.
  virtual void interrupt() = 0;
};

// Works on a port of either driver. The buffers and any verifier outlive it.
std::unique_ptr<Pipeline> make_pipeline(std::unique_ptr<Port> device, SendBuffers& buffers,
                                        Verifier* verifier = nullptr);

}  // namespace rondo::drivers
