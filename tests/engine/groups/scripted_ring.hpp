#pragma once

#include <deque>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <rondo/session.hpp>

#include "srp/application.hpp"

namespace rondo::test {

// Stands in for SRP, and lets a test say exactly when each packet and configuration comes.
template <srp::Application A>
class ScriptedRing {
 public:
  std::size_t room = 1400;
  srp::Features features = srp::all_features;  // Of the rings that form from now on.

  // A new start, in no ring yet.
  void boot(std::uint32_t id, A& application) { nodes_[id] = {&application}; }

  // Fills one packet, which stays in flight. Zero if the node had nothing.
  std::size_t emit(std::uint32_t id, srp::Admit admit = srp::Admit::anything) {
    Node& node = nodes_.at(id);
    const std::size_t backlog = node.application->backlog(room);
    std::vector<std::byte> payload(room);
    const srp::Filled filled = node.application->fill(payload, admit);
    RONDO_ASSERT(backlog > 0 || filled.size == 0);
    if (filled.size == 0) return 0;
    payload.resize(filled.size);
    last_guarantee = filled.guarantee;
    made_way += filled.others_wait ? 1 : 0;
    const Packet packet{srp::NodeId{id}, {++packets_}, filled.guarantee, std::move(payload)};
    for (auto& [other, peer] : nodes_) {
      if (peer.ring == node.ring) peer.in_flight.push_back(packet);
    }
    return filled.size;
  }

  void land() {
    for (auto& [id, node] : nodes_) land(node);
  }

  // Only the oldest packet that is on its way to this node.
  void land_one(std::uint32_t id) {
    Node& node = nodes_.at(id);
    const Packet packet = node.in_flight.front();
    node.in_flight.erase(node.in_flight.begin());
    node.application->deliver({packet.sender, packet.seq, packet.guarantee, packet.payload});
  }

  // One packet from each node. False if none had any.
  bool rotate() {
    bool sent = false;
    for (auto& [id, node] : nodes_) sent |= node.ring != 0 && emit(id) > 0;
    land();
    return sent;
  }

  void settle() {
    land();
    while (rotate()) {
    }
  }

  // What is in flight is delivered in the transitional configuration.
  void form(const std::set<std::uint32_t>& ids) {
    srp::NodeSet members;
    std::map<std::uint64_t, srp::NodeSet> by_old_ring;
    for (const std::uint32_t id : ids) {
      members.insert(srp::NodeId{id});
      by_old_ring[nodes_.at(id).ring].insert(srp::NodeId{id});
    }
    const srp::RingId ring{{++rings_}, members[0]};
    for (const std::uint32_t id : ids) {
      Node& node = nodes_.at(id);
      const srp::NodeSet stayed =
          node.ring == 0 ? srp::NodeSet{srp::NodeId{id}} : by_old_ring[node.ring];
      srp::Configuration configuration{srp::ConfigurationKind::transitional, ring, stayed,
                                       node.members - stayed, members - stayed};
      if (node.ring != 0) node.application->install(configuration);
      land(node);
      configuration.kind = srp::ConfigurationKind::regular;
      configuration.members = node.members = members;
      configuration.features = features;
      node.application->install(configuration);
      node.ring = rings_;
    }
  }

  srp::Guarantee last_guarantee = srp::Guarantee::agreed;
  std::size_t made_way = 0;  // Packets of bulk that were told that others wait.

 private:
  struct Packet {
    srp::NodeId sender;
    srp::MessageSeq seq;
    srp::Guarantee guarantee;
    std::vector<std::byte> payload;
  };
  struct Node {
    A* application = nullptr;
    std::uint64_t ring = 0;
    srp::NodeSet members;
    std::deque<Packet> in_flight;
  };

  static void land(Node& node) {
    const std::deque<Packet> packets = std::exchange(node.in_flight, {});
    for (const Packet& packet : packets)
      node.application->deliver(
          {packet.sender, packet.seq, packet.guarantee, packet.payload, true});
    node.application->release_payloads();
  }

  std::map<std::uint32_t, Node> nodes_;
  std::uint64_t rings_ = 0;
  std::uint64_t packets_ = 0;
};

using Lines = std::vector<std::string>;

// A member is shown as its node. "view 1 2, +2 joined" has members on nodes 1 and 2.
inline std::string line_of(const View& view) {
  std::string line = view.transitional ? "transitional" : "view";
  for (const Member member : view.members) line += " " + std::to_string(member.node);
  for (const Member member : view.departing) line += ", ?" + std::to_string(member.node);
  for (const auto& [sign, changes] : {std::pair{", -", view.left}, {", +", view.joined}}) {
    for (const auto& [member, cause] : changes) {
      line += sign + std::to_string(member.node) + " " + std::string(describe(cause));
    }
  }
  return view.quorate ? line : line + ", no quorum";
}

// Appends what the batch holds: payloads as they are, and a line for each event.
inline void transcribe(const Batch& batch, Lines& lines) {
  for (const Message& message : batch.messages) lines.emplace_back(message.text());
  if (batch.view != nullptr) lines.push_back(line_of(*batch.view));
  if (batch.gap != nullptr) lines.push_back("gap " + std::to_string(batch.gap->messages));
  if (batch.refused != nullptr) lines.push_back("refused " + std::string(*batch.refused));
  if (batch.health != nullptr) lines.push_back("health " + std::string(batch.health->reason));
  if (batch.cluster != nullptr) {
    lines.emplace_back(batch.cluster->transitional ? "transition" : "cluster");
    for (const auto node : batch.cluster->nodes) lines.back() += " " + std::to_string(node);
  }
}

// Bytes in which any shift, gap or mix-up shows.
inline std::string pattern(std::size_t size, std::uint32_t seed = 1) {
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>((seed = seed * 1664525 + 1013904223) >> 24);
  return bytes;
}

}  // namespace rondo::test
