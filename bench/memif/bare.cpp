#include <array>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <span>
#include <thread>

#include <rte_ethdev.h>

#include "apps/rondo/bench/histogram.hpp"
#include "bench/eal.hpp"
#include "bench/memif/end.hpp"

namespace rondo::bench {
namespace {

// Each frame is filled by its sender and copied out by its receiver, as any user's would be.
class BareMemif {
 public:
  enum class Kind : char { flood, question, goodbye };
  static constexpr std::uint16_t burst = 32;
  static constexpr std::uint16_t full_frame = 1514;

  explicit BareMemif(const End& end) {
    start_bare_eal(end.cpu, 256, end.device(0));
    pool_ = rte_pktmbuf_pool_create("bare", 4095, 128, 0, RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);
    const rte_eth_conf config{};
    const auto anywhere = static_cast<unsigned>(SOCKET_ID_ANY);
    if (pool_ == nullptr || rte_eth_dev_configure(0, 1, 1, &config) != 0 ||
        rte_eth_rx_queue_setup(0, 0, 1024, anywhere, nullptr, pool_) != 0 ||
        rte_eth_tx_queue_setup(0, 0, 1024, anywhere, nullptr) != 0) {
      throw std::runtime_error("The memif cannot be set up.");
    }
    // A client cannot start before its server, nor start again once it has failed.
    const std::filesystem::path ready = end.folder + "/ready";
    while (end.node == 1 && !std::filesystem::exists(ready)) std::this_thread::sleep_for(10ms);
    if (rte_eth_dev_start(0) != 0 || !std::ofstream{ready})
      throw std::runtime_error("The memif cannot be started.");
    for (rte_eth_link link{}; rte_eth_link_get_nowait(0, &link) != 0 || link.link_status == 0;)
      std::this_thread::sleep_for(10ms);
  }

  void send(Kind kind, std::uint16_t count = 1, std::uint16_t size = 128) {
    if (rte_pktmbuf_alloc_bulk(pool_, frames_.data(), count) != 0)
      throw std::runtime_error("The pool is empty.");
    text_[0] = static_cast<char>(kind);
    for (rte_mbuf* frame : std::span{frames_}.first(count))
      std::memcpy(rte_pktmbuf_append(frame, size), text_.data(), size);
    for (std::size_t sent = 0; sent < count;)
      sent += rte_eth_tx_burst(0, 0, &frames_[sent], static_cast<std::uint16_t>(count - sent));
  }

  // Waits for a burst, and gives the kind of its last frame.
  Kind receive() {
    std::uint16_t count = 0;
    while (count == 0) count = rte_eth_rx_burst(0, 0, frames_.data(), burst);
    for (const rte_mbuf* frame : std::span{frames_}.first(count))
      std::memcpy(text_.data(), rte_pktmbuf_mtod(frame, const char*), frame->data_len);
    rte_pktmbuf_free_bulk(frames_.data(), count);
    return static_cast<Kind>(text_[0]);
  }

 private:
  rte_mempool* pool_ = nullptr;
  std::array<rte_mbuf*, burst> frames_{};
  alignas(64) std::array<char, RTE_MBUF_DEFAULT_DATAROOM> text_{};
};

}  // namespace

double run_bare(const End& end) {
  using Kind = BareMemif::Kind;
  using Clock = std::chrono::steady_clock;
  BareMemif memif{end};
  if (end.node != 1) {
    for (Kind kind = Kind::flood; kind != Kind::goodbye;) {
      kind = memif.receive();
      if (kind != Kind::flood) memif.send(kind);
    }
    std::this_thread::sleep_for(100ms);  // Leaving takes the queues from under the other end.
    return 0;
  }

  Histogram trips;
  double frames = 0;
  const Instant began = Clock::now();
  for (Instant now = began; now < began + end.length; now = Clock::now()) {
    if (end.round_trips) {
      memif.send(Kind::question);
      memif.receive();
      trips.add(Clock::now() - now);
    } else {
      memif.send(Kind::flood, BareMemif::burst, BareMemif::full_frame);
      frames += BareMemif::burst;
    }
  }
  memif.send(Kind::goodbye);
  memif.receive();
  return end.round_trips ? to_microseconds(trips.quantile(0.5))
                         : frames / to_seconds(Clock::now() - began);
}

}  // namespace rondo::bench
