#include "engine/services/links.hpp"

namespace rondo::engine {

std::vector<Link> links_to(const Report& report, std::uint32_t node) {
  const auto peers = std::span{report.snapshot.node.peers}.first(report.snapshot.node.peer_count);
  const auto peer = std::ranges::find(peers, srp::NodeId{node}, &PeerStatus::id);
  const bool own = node == report.config.node;
  std::vector<Link> links;
  if (!own && peer == peers.end()) return links;
  for (const NetworkReport& network : report.networks) {
    Link& link = links.emplace_back();
    link.status = {static_cast<std::uint32_t>(network.number), 1, report.config.netmtu};
    link.local = network.address ? drivers::address_text(*network.address) : "";
    if (own) {
      link.remote = link.local;
      continue;
    }
    const drivers::Endpoint& address = peer->addresses.at(network.number);
    link.remote = address.port != 0 ? drivers::address_text(address) : "";
    const bool works = peer->reachable && !rrp::is_fault(peer->paths.at(network.number).reason);
    link.status.connected = works ? 1 : 0;
  }
  return links;
}

}  // namespace rondo::engine
