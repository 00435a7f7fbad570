#pragma once

#include <list>
#include <memory>

#include <gmock/gmock.h>

#include "tests/engine/groups/memory_client.hpp"
#include "tests/engine/groups/scripted_ring.hpp"

namespace rondo::test {

using testing::ElementsAre;
using testing::IsEmpty;

inline Lines heard(MemoryClient& client) {
  Lines lines;
  for (const Batch* batch = nullptr; (batch = &client.receive())->status == Status::ok;) {
    transcribe(*batch, lines);
  }
  return lines;
}

inline Lines payloads_in(Lines lines) {
  std::erase_if(lines, [](const std::string& line) {
    return line.starts_with("view") || line.starts_with("transitional");
  });
  return lines;
}

// The pure groups of nodes 1 to `count`, settled in one ring.
class PureCluster : public ScriptedRing<engine::Groups> {
 public:
  static constexpr std::size_t memberships = 200;
  static constexpr std::size_t release_1_memberships = 150;
  static constexpr std::size_t departures_per_record = 16;

  explicit PureCluster(std::uint32_t count, const engine::QuorumSettings& quorum = {})
      : count_(count), quorum_(quorum) {
    for (std::uint32_t id = 1; id <= count; ++id) restart(id);
    heal();
  }
  PureCluster(const PureCluster&) = delete;
  ~PureCluster() {
    for (const engine::Groups& groups : all_) EXPECT_EQ(groups.counters().malformed, 0U);
  }

  engine::Groups& operator[](std::uint32_t id) { return *running_.at(id); }

  void restart(std::uint32_t id) { restart(id, quorum_); }
  void restart(std::uint32_t id, const engine::QuorumSettings& quorum) {
    running_[id] = &all_.emplace_back(
        srp::NodeId{id}, quorum,
        engine::GroupLimits{count_, memberships, release_1_memberships, departures_per_record});
    boot(id, *running_[id]);
    form({id});
  }

  void heal() {
    std::set<std::uint32_t> ids;
    for (const auto& [id, groups] : running_) ids.insert(id);
    split({ids});
  }
  void split(const std::vector<std::set<std::uint32_t>>& sides) {
    for (const auto& side : sides) form(side);
    settle();
  }

  MemoryClient& client(std::uint32_t id, bool cluster_events = false) {
    const auto serial = static_cast<std::uint32_t>(clients_.size());
    return clients_.emplace_back((*this)[id], Member{id, 100 + serial, serial}, cluster_events);
  }
  // Joined. Everyone's views so far are forgotten.
  MemoryClient& member(std::uint32_t id, std::string_view group = "g") {
    MemoryClient& joiner = client(id);
    joiner.join(group);
    settle();
    for (MemoryClient& each : clients_) heard(each);
    return joiner;
  }

 private:
  std::uint32_t count_;
  engine::QuorumSettings quorum_;
  std::list<engine::Groups> all_;
  std::map<std::uint32_t, engine::Groups*> running_;
  std::list<MemoryClient> clients_;
};

}  // namespace rondo::test
