#pragma once

#include <filesystem>
#include <fstream>
#include <span>
#include <thread>

#include <rte_ethdev.h>

#include "bench/eal.hpp"
#include "bench/memif/end.hpp"
#include "srp/bytes.hpp"

namespace rondo::bench {

// DPDK's driver alone, with a connected memif for each network. It starts the EAL, so a process can
// have only one.
class MemifPorts {
 public:
  static constexpr std::uint16_t burst = 32;
  using Frames = std::span<rte_mbuf*>;

  MemifPorts(const End& end, std::uint16_t networks, const std::string& arguments = "") {
    std::vector<std::string> devices;
    devices.reserve(networks);
    for (int network = 0; network < networks; ++network)
      devices.push_back(end.device(network) + arguments);
    start_bare_eal(end.cpu, 256, devices);
    pool_ = make_pool("bare");
    pointer_pool_ = make_pool("pointers");
    for (std::uint16_t network = 0; network < networks; ++network) start(end, network);
  }
  MemifPorts(const MemifPorts&) = delete;
  MemifPorts& operator=(const MemifPorts&) = delete;
  // Leaving takes the queues from under the other end.
  ~MemifPorts() { std::this_thread::sleep_for(100ms); }

  void allocate(Frames frames) {
    if (rte_pktmbuf_alloc_bulk(pool_, frames.data(), count(frames)) != 0)
      throw std::runtime_error("The pool is empty.");
  }
  static void release(Frames frames) { rte_pktmbuf_free_bulk(frames.data(), count(frames)); }

  // It waits for room.
  static void transmit(std::uint16_t network, Frames frames) {
    while (!frames.empty())
      frames = frames.subspan(rte_eth_tx_burst(network, 0, frames.data(), count(frames)));
  }
  // The same for at most a burst of frames, which the driver copies from where they lie.
  void transmit_in_place(std::uint16_t network, std::span<const MutableBytes> frames) {
    const Frames pointers = std::span{pointers_}.first(frames.size());
    if (rte_pktmbuf_alloc_bulk(pointer_pool_, pointers.data(), count(pointers)) != 0)
      throw std::runtime_error("The pool is empty.");
    for (std::size_t i = 0; i < frames.size(); ++i) {
      pointers[i]->buf_addr = frames[i].data();
      pointers[i]->data_off = 0;
      pointers[i]->pkt_len = pointers[i]->data_len = static_cast<std::uint16_t>(frames[i].size());
    }
    transmit(network, pointers);
  }
  // Gives the part of `frames` that it has filled.
  static Frames receive(std::uint16_t network, Frames frames) {
    return frames.first(rte_eth_rx_burst(network, 0, frames.data(), count(frames)));
  }

 private:
  static std::uint16_t count(Frames frames) { return static_cast<std::uint16_t>(frames.size()); }

  static rte_mempool* make_pool(const char* name) {
    rte_mempool* pool =
        rte_pktmbuf_pool_create(name, 4095, 128, 0, RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);
    if (pool == nullptr) throw std::runtime_error("The pool cannot be made.");
    return pool;
  }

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

  rte_mempool* pool_ = nullptr;
  rte_mempool* pointer_pool_ = nullptr;
  std::array<rte_mbuf*, burst> pointers_{};
};

}  // namespace rondo::bench
