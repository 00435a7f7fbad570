#pragma once

#include <array>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <span>
#include <thread>

#include <rte_ethdev.h>

#include "bench/eal.hpp"
#include "bench/memif/end.hpp"

namespace rondo::bench {

// DPDK's driver alone, on a memif for each network. Each frame is filled by its sender and copied
// out by its receiver, as any user's would be. It starts the EAL, so a process can have only one.
class BareMemif {
 public:
  enum class Kind : char { flood, question, goodbye };
  static constexpr std::uint16_t burst = 32;
  static constexpr std::uint16_t full_frame = 1514;

  BareMemif(const End& end, std::uint16_t networks) : networks_(networks) {
    std::vector<std::string> devices;
    devices.reserve(networks);
    for (int network = 0; network < networks; ++network)
      devices.push_back(end.device(End::engine_networks + network));
    start_bare_eal(end.cpu, 256, devices);
    pool_ = rte_pktmbuf_pool_create("bare", 4095, 128, 0, RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);
    if (pool_ == nullptr) throw std::runtime_error("The pool cannot be made.");
    for (std::uint16_t port = 0; port < networks; ++port) start(end, port);
  }

  void send(Kind kind, std::uint16_t count = 1, std::uint16_t size = 128) {
    text_[0] = static_cast<char>(kind);
    for (std::uint16_t port = 0; port < networks_; ++port) {
      if (rte_pktmbuf_alloc_bulk(pool_, frames_.data(), count) != 0)
        throw std::runtime_error("The pool is empty.");
      for (rte_mbuf* frame : std::span{frames_}.first(count))
        std::memcpy(rte_pktmbuf_append(frame, size), text_.data(), size);
      for (std::size_t sent = 0; sent < count;)
        sent += rte_eth_tx_burst(port, 0, &frames_[sent], static_cast<std::uint16_t>(count - sent));
    }
  }

  // Waits for a burst on any network, and gives the kind of its last frame.
  Kind receive() {
    std::uint16_t count = 0;
    while (count == 0) {
      if (++last_read_ >= networks_) last_read_ = 0;
      count = rte_eth_rx_burst(last_read_, 0, frames_.data(), burst);
    }
    for (const rte_mbuf* frame : std::span{frames_}.first(count))
      std::memcpy(text_.data(), rte_pktmbuf_mtod(frame, const char*), frame->data_len);
    rte_pktmbuf_free_bulk(frames_.data(), count);
    return static_cast<Kind>(text_[0]);
  }

  // Node 2's whole part: it takes floods and answers the rest, until it has answered a goodbye.
  void answer() {
    for (Kind kind = Kind::flood; kind != Kind::goodbye;) {
      kind = receive();
      if (kind != Kind::flood) send(kind);
    }
    std::this_thread::sleep_for(100ms);  // Leaving takes the queues from under the other end.
  }
  void say_goodbye() {
    send(Kind::goodbye);
    receive();
  }

 private:
  void start(const End& end, std::uint16_t port) {
    const rte_eth_conf config{};
    const auto anywhere = static_cast<unsigned>(SOCKET_ID_ANY);
    if (rte_eth_dev_configure(port, 1, 1, &config) != 0 ||
        rte_eth_rx_queue_setup(port, 0, 1024, anywhere, nullptr, pool_) != 0 ||
        rte_eth_tx_queue_setup(port, 0, 1024, anywhere, nullptr) != 0) {
      throw std::runtime_error("The memif cannot be set up.");
    }
    // A client cannot start before its server, nor start again once it has failed.
    const std::filesystem::path ready = end.folder + "/ready" + std::to_string(port);
    while (end.node == 1 && !std::filesystem::exists(ready)) std::this_thread::sleep_for(10ms);
    if (rte_eth_dev_start(port) != 0 || !std::ofstream{ready})
      throw std::runtime_error("The memif cannot be started.");
    for (rte_eth_link link{}; rte_eth_link_get_nowait(port, &link) != 0 || link.link_status == 0;)
      std::this_thread::sleep_for(10ms);
  }

  std::uint16_t networks_;
  std::uint16_t last_read_ = 0;
  rte_mempool* pool_ = nullptr;
  std::array<rte_mbuf*, burst> frames_{};
  alignas(64) std::array<char, RTE_MBUF_DEFAULT_DATAROOM> text_{};
};

}  // namespace rondo::bench
