#pragma once

#include <cstdint>
#include <vector>

struct rte_mbuf;
struct rte_mempool;
struct rte_ring;

namespace rondo::bench {

// One network in memory, of net_ring ports. As a NIC would, it copies each frame out of its
// sender's buffer and into one of the receiver's. All such ports have one Ethernet address, so it
// goes by the last byte of the IP address, which is the host's index plus one.
class RingSwitch {
 public:
  RingSwitch(std::size_t network, std::size_t hosts, std::size_t mtu);

  std::uint16_t port(std::size_t host) const { return cables_[host].port; }
  // Moves what the host has sent.
  void forward(std::size_t host);

 private:
  struct Cable {
    rte_ring* to_host;
    rte_ring* from_host;
    std::uint16_t port;
  };

  void deliver(const rte_mbuf* frame, const Cable& to) const;

  rte_mempool* pool_;
  std::vector<Cable> cables_;
};

}  // namespace rondo::bench
