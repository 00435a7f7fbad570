#pragma once

// The runs that a sweep is made of. A seed picks one of the scenarios, and draws all the rest.

#include <array>
#include <map>
#include <string>

#include "tests/sim/cluster.hpp"

namespace rondo::sim {

// How much of the protocol a run has reached.
struct Coverage {
  std::array<std::array<std::uint64_t, 4>, 4> transitions{};  // From, to.
  std::array<std::uint64_t, 13> causes{};                     // Of entering Gather.
  std::uint64_t deliveries = 0;
  std::uint64_t transitional_deliveries = 0;
  std::uint64_t network_faults = 0;
  std::map<std::string, std::uint64_t> scenarios;
  std::map<std::string, std::uint64_t> counts;  // Of whatever else a scenario keeps track of.

  void add(const Cluster& cluster);
  Coverage& operator+=(const Coverage& other);
};

struct Run {
  Random random;
  bool trace = false;
  Coverage coverage;
  std::string failure;  // Empty if it passed.
};

// Nothing is run unless the name of the scenario ends in `only`.
Run run_seed(std::uint64_t seed, bool trace, std::string_view only = {});

// Each throws std::runtime_error at the first promise that is broken.

// Any fault anywhere. Checks safety, then heals everything and demands one ring that delivers.
void run_chaos(Run& run);
// Faults of a minority of the nodes, and what they cost the others while they last.
void run_one_incident(Run& run);
void run_joins_and_leaves(Run& run);
void run_minority_faults(Run& run);
void run_lasting_fault(Run& run);
// Networks, styles and MTUs change one node at a time, and nobody notices.
void run_rolling_change(Run& run);
// One network that is worse than the others: what is marked, and what it costs.
void run_network_marks(Run& run);
void run_network_pace(Run& run);
// Every rule of quorum, through splits and restarts.
void run_split_votes(Run& run);

// For scenarios.

[[noreturn]] void fail(const std::string& what);
void require(const std::optional<checker::Violation>& violation);

// Mostly a few, since the cost grows with the square, and now and then up to 64.
std::size_t draw_node_count(Random& random, std::size_t least);
void draw_networks(Random& random, rrp::Settings& rrp);
// One node's own style, MTU and choice of the cluster's networks, which includes `shared`.
void draw_own_networks(Random& random, std::size_t shared, Boot& boot);
// Totem's timers, as a config file derives them from `token`.
srp::Settings timers(Duration token);
inline bool is_timeout(srp::Cause cause) {
  return cause == srp::Cause::token_lost || cause == srp::Cause::consensus_timeout;
}
// Says what was drawn, in a trace.
void trace_options(const Cluster& cluster);

// Once faults have ended: the running machines must form one ring, and it must last.
void settle(Cluster& cluster, Duration token, const std::function<bool()>& lingering = {});
// And then deliver all that they have sent.
void drain(Cluster& cluster, Duration token);

}  // namespace rondo::sim
