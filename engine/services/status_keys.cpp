#include <fmt/format.h>

#include "engine/services/links.hpp"
#include "engine/services/own_keys.hpp"

namespace rondo::engine {

Keys votequorum_keys(const NodeFacts& facts, const QuorumState& state) {
  Keys keys;
  const auto add = [&](const char* name, KeyType type, std::uint64_t value) {
    keys[fmt::format("runtime.votequorum.{}", name)] = KeyValue::number(type, value);
  };
  add("ev_barrier", KeyType::u32, facts.quorum.expected_votes);
  add("two_node", KeyType::u8, state.tally.two_node ? 1 : 0);
  add("lowest_node_id", KeyType::u32, static_cast<std::uint32_t>(state.voters().front().id));
  add("highest_node_id", KeyType::u32, static_cast<std::uint32_t>(state.voters().back().id));
  if (facts.quorum.wait_for_all)
    add("wait_for_all_status", KeyType::u8, state.tally.waits_for_all ? 1 : 0);
  return keys;
}

Keys statistics_keys(const Report& report) {
  Keys keys;
  const auto add = [&](const std::string& name, KeyType type, std::uint64_t value) {
    keys["stats." + name] = KeyValue::number(type, value);
  };
  const NodeStatus& node = report.snapshot.node;
  add("srp.orf_token_rx", KeyType::u64, node.srp.counters.tokens);
  add("srp.mcast_tx", KeyType::u64, node.srp.counters.sent);
  add("srp.mcast_retx", KeyType::u64, node.srp.counters.retransmits);
  add("srp.operational_entered", KeyType::u64, node.srp.counters.configurations);
  add("srp.mtt_rx_token", KeyType::u32, node.srp.rotation / 1ms);
  for (const Count& count : counts(report.snapshot))
    add(fmt::format("rondo.{}", count.name), KeyType::u64, count.value);
  for (const PeerStatus& peer : std::span{node.peers}.first(node.peer_count)) {
    const auto id = static_cast<std::uint32_t>(peer.id);
    for (const Link& link : links_to(report, id)) {
      const std::string prefix = fmt::format("knet.node{}.link{}.", id, link.status.network);
      const rrp::PathStatus& path = peer.paths.at(link.status.network);
      add(prefix + "enabled", KeyType::u8, path.reason != rrp::Reason::disabled ? 1 : 0);
      add(prefix + "connected", KeyType::u8, link.status.connected);
      add(prefix + "mtu", KeyType::u32, link.status.mtu);
      add(prefix + "down_count", KeyType::u32, path.faults);
      add(prefix + "latency_ave", KeyType::u32, path.round_trip / 2us);
      add(prefix + "rx_total_packets", KeyType::u64, path.received);
    }
  }
  return keys;
}

}  // namespace rondo::engine
