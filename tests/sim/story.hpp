#pragma once

#include <gmock/gmock.h>

#include "tests/sim/scenario.hpp"

namespace rondo::sim {

using srp::Guarantee;
using srp::Kind;
using srp::State;
using testing::ElementsAre;
using testing::IsEmpty;

inline constexpr Machine A = 1, B = 2, C = 3, D = 4, E = 5;

inline srp::NodeId id(Machine machine) { return static_cast<srp::NodeId>(machine); }

// For a story about what the feature would hide, such as a token that overtakes its messages.
inline srp::Features without(srp::Feature feature) {
  return srp::all_features - srp::Features::of(feature);
}

// A cluster for a test to tell a story with. The checker reads its logs when the story ends.
class Story : public Cluster {
 public:
  explicit Story(Options options) : Cluster(std::move(options)) {}
  ~Story();

  // Starts every machine and waits for one ring.
  Story& form();
  bool forms(const std::vector<Machine>& machines, Duration limit);

  Texts& texts(Machine machine) { return static_cast<Texts&>(workload(machine)); }
  void send(Machine machine, const std::string& text, Guarantee guarantee = Guarantee::agreed);
  void send_many(Machine machine, std::size_t count);
  const std::vector<std::string>& delivered(Machine machine) { return texts(machine).delivered; }
  bool delivers(Machine machine, std::size_t count, Duration limit);

  // Every running machine sends at this interval, until quiet().
  void chatter(Duration interval);
  void flood();
  void quiet();
  // Once quiet: one ring, in which everything has been delivered.
  void expect_recovery(Duration limit);

  void isolate(Machine machine, bool cut = true);
  void drop(std::function<bool(const Packet&)> which);
  // Runs `action` just after `machine` next enters `state`.
  void when(Machine machine, State state, const std::function<void()>& action);

  // The members of each regular configuration since the last call.
  std::vector<std::vector<Machine>> new_views(Machine machine);
  std::uint64_t total(std::uint64_t srp::Counters::* counter);
  std::uint64_t drops(Machine machine, engine::Drop why);
  rrp::PathStatus path(Machine machine, Machine peer, std::size_t network);
  bool faulty(Machine machine, std::size_t network) {
    return is_fault(status(machine).networks[network]);
  }
  // How many times any path has been marked since form().
  std::size_t path_faults() const;
  bool said(Machine machine, const std::string& words) const;

 private:
  void chat(Duration interval, std::size_t generation);

  std::size_t generation_ = 0;
  std::size_t formed_at_event_ = 0;
};

std::vector<Machine> machines_of(const srp::NodeSet& nodes);

}  // namespace rondo::sim
