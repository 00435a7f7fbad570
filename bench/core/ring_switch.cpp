#include "bench/core/ring_switch.hpp"

#include <stdexcept>

#include <fmt/format.h>
#include <rte_eth_ring.h>
#include <rte_ethdev.h>

#include "drivers/ip/wire.hpp"

namespace rondo::bench {
namespace {

void require_dpdk(bool ok) {
  if (!ok) throw std::runtime_error("DPDK cannot make that many ports.");
}

}  // namespace

RingSwitch::RingSwitch(std::size_t network, std::size_t hosts, std::size_t mtu)
    : pool_(rte_pktmbuf_pool_create(fmt::format("switch{}", network).c_str(), 8191, 512, 0,
                                    static_cast<std::uint16_t>(RTE_PKTMBUF_HEADROOM + mtu + 64),
                                    SOCKET_ID_ANY)) {
  require_dpdk(pool_ != nullptr);
  for (std::size_t host = 0; host < hosts; ++host) {
    const std::string name = fmt::format("n{}h{}", network, host);
    const auto make_ring = [&](const char* way) {
      return rte_ring_create((name + way).c_str(), 2048, SOCKET_ID_ANY,
                             RING_F_SP_ENQ | RING_F_SC_DEQ);
    };
    Cable cable{make_ring("in"), make_ring("out")};
    require_dpdk(cable.to_host != nullptr && cable.from_host != nullptr);
    const int port = rte_eth_from_rings(name.c_str(), &cable.to_host, 1, &cable.from_host, 1, 0);
    require_dpdk(port >= 0);
    cable.port = static_cast<std::uint16_t>(port);
    const rte_eth_conf config{};
    require_dpdk(rte_eth_dev_configure(cable.port, 1, 1, &config) == 0 &&
                 rte_eth_rx_queue_setup(cable.port, 0, 1024, 0, nullptr, pool_) == 0 &&
                 rte_eth_tx_queue_setup(cable.port, 0, 1024, 0, nullptr) == 0 &&
                 rte_eth_dev_start(cable.port) == 0);
    cables_.push_back(cable);
  }
}

void RingSwitch::forward(std::size_t host) {
  for (void* taken = nullptr; rte_ring_dequeue(cables_[host].from_host, &taken) == 0;) {
    auto* frame = static_cast<rte_mbuf*>(taken);
    const std::byte* bytes = rte_pktmbuf_mtod(frame, const std::byte*);
    drivers::ip::Octets rest{bytes, frame->data_len};
    drivers::ip::EthernetHeader ethernet{};
    drivers::ip::Ipv4Header ipv4{};
    if (take(rest, ethernet) && ethernet.type == drivers::ip::type_ipv4 && take(rest, ipv4)) {
      deliver(frame, cables_.at(ipv4.destination % 256 - 1));
    } else {
      for (const Cable& cable : cables_) {
        if (&cable != &cables_[host]) deliver(frame, cable);
      }
    }
    rte_pktmbuf_free(frame);
  }
}

void RingSwitch::deliver(const rte_mbuf* frame, const Cable& to) const {
  rte_mbuf* copy = rte_pktmbuf_copy(frame, pool_, 0, UINT32_MAX);
  if (copy != nullptr && rte_ring_enqueue(to.to_host, copy) != 0) rte_pktmbuf_free(copy);
}

}  // namespace rondo::bench
