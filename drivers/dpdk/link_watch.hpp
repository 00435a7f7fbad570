#pragma once

#include <atomic>
#include <cstdint>
#include <thread>

#include "drivers/dpdk/ethdev.hpp"

namespace rondo::drivers {

// Asking a NIC for its link or its statistics can take milliseconds. So a thread of its own asks,
// and the port's thread only reads the answers. The EAL's interrupt thread would not do: ENA, gve
// and iavf wait for an answer that only that thread can deliver.
class LinkWatch {
 public:
  explicit LinkWatch(Ethdev& device);
  LinkWatch(const LinkWatch&) = delete;
  LinkWatch& operator=(const LinkWatch&) = delete;

  // For the port's thread. After a false, it leaves a memif device alone until the next true.
  bool check() {
    const State state = state_.load(std::memory_order_acquire);
    if (state == State::lost) state_.store(State::down, std::memory_order_release);
    return state == State::up;
  }

  std::uint64_t overruns() const { return overruns_.load(std::memory_order_relaxed); }
  std::uint64_t failed_allocations() const { return failed_.load(std::memory_order_relaxed); }

 private:
  // Only the port's thread leaves `lost`, so it misses no outage, and in `down` it has let go.
  enum class State : std::uint8_t { up, lost, down };

  void run(const std::stop_token& stop);
  void look();

  Ethdev& device_;
  std::atomic<State> state_ = State::down;
  std::atomic<std::uint64_t> overruns_ = 0;
  std::atomic<std::uint64_t> failed_ = 0;
  Time read_statistics_at_;
  std::jthread thread_;
};

}  // namespace rondo::drivers
