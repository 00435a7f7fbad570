#pragma once

#include <map>

#include <fmt/format.h>

#include "tests/engine/groups/memory_client.hpp"
#include "tests/sim/scenario.hpp"

namespace rondo::sim {

// What outlasts the runs of all nodes.
struct VotingHistory {
  std::map<Machine, engine::QuorumMemory> disks;
  std::map<Machine, std::uint64_t> shown;     // The last sequence that its client was shown.
  std::map<Machine, std::uint32_t> low_bits;  // Of the last that was a short one.
  std::map<srp::RingId, std::uint64_t> short_seqs;
};

// The shipped groups with one client that follows the cluster. It checks the ring numbers that the
// client is shown, and that the client has the node's quorum.
class VotingNode final : public Workload {
 public:
  VotingNode(Machine machine, std::size_t nodes, const engine::QuorumSettings& settings,
             VotingHistory& history)
      : groups(srp::NodeId{static_cast<std::uint32_t>(machine)}, settings,
               {.nodes = nodes, .memberships_per_node = 1}, std::pmr::new_delete_resource(),
               history.disks[machine]),
        machine_(machine),
        history_(history),
        client_(groups, {static_cast<std::uint32_t>(machine), 1, 0}, true) {}

  std::size_t backlog(std::size_t room) override { return groups.backlog(room); }
  srp::Filled fill(MutableBytes room, srp::Admit admit) override {
    return groups.fill(room, admit);
  }
  void deliver(const srp::Delivery& delivery) override {
    groups.deliver(delivery);
    read();
  }
  void release_payloads() override { groups.release_payloads(); }
  void install(const srp::Configuration& configuration) override {
    groups.install(configuration);
    read();
  }

  const engine::QuorumState& state() const { return groups.quorum().state(); }

  engine::Groups groups;
  std::function<void()> on_change;
  std::size_t rings_counted = 0;
  bool client_quorate = false;

 private:
  void read() {
    history_.disks[machine_] = groups.quorum().memory();
    for (const Batch* batch = nullptr; (batch = &client_.receive())->status == Status::ok;) {
      if (batch->cluster == nullptr) continue;
      client_quorate = batch->cluster->quorate;
      if (!batch->cluster->transitional && std::exchange(ring_, state().ring) != state().ring)
        check_number(batch->cluster->short_seq);
    }
    if (groups.counters().malformed != 0) fail("a node got a malformed record");
    if (on_change) on_change();
  }

  void check_number(std::uint64_t seq) {
    ++rings_counted;
    if (history_.short_seqs.try_emplace(ring_, seq).first->second != seq)
      fail(fmt::format("node {} shows another sequence than a peer for one ring", machine_));
    if (std::exchange(history_.shown[machine_], seq) >= seq)
      fail(fmt::format("node {}'s sequence did not rise", machine_));
    if (!state().extended) return;
    const auto low = static_cast<std::uint32_t>(seq);
    if (std::exchange(history_.low_bits[machine_], low) >= low)
      fail(fmt::format("the low bits of node {}'s sequence did not rise", machine_));
  }

  Machine machine_;
  VotingHistory& history_;
  test::MemoryClient client_;
  srp::RingId ring_;
};

}  // namespace rondo::sim
