#include "tests/sim/scenario.hpp"

#include <algorithm>

#include <fmt/format.h>

namespace rondo::sim {
namespace {

struct Scenario {
  const char* name;
  std::size_t per_thousand;
  void (*run)(Run&);
};

// The long ones are rare, so that each kind gets a like share of a sweep's time.
constexpr std::array<Scenario, 9> scenarios{{{"chaos", 400, run_chaos},
                                             {"a rolling change", 20, run_rolling_change},
                                             {"one incident", 160, run_one_incident},
                                             {"joins and leaves", 110, run_joins_and_leaves},
                                             {"faults of a minority", 190, run_minority_faults},
                                             {"a fault that lasts", 15, run_lasting_fault},
                                             {"network marks", 60, run_network_marks},
                                             {"network pace", 15, run_network_pace},
                                             {"split votes", 30, run_split_votes}}};

}  // namespace

Run run_seed(std::uint64_t seed, bool trace, std::string_view only) {
  Run run{Random{seed}, trace};
  const Scenario* scenario = scenarios.data();
  for (std::size_t lot = run.random.below(1000); lot >= scenario->per_thousand; ++scenario) {
    lot -= scenario->per_thousand;
  }
  if (!std::string_view{scenario->name}.ends_with(only)) return run;
  ++run.coverage.scenarios[scenario->name];
  try {
    scenario->run(run);
  } catch (const std::runtime_error& error) {
    run.failure = fmt::format("{}: {}", scenario->name, error.what());
  }
  return run;
}

void Coverage::add(const Cluster& cluster) {
  for (const Noted& noted : cluster.events()) {
    if (const auto* step = std::get_if<srp::Transition>(&noted.event)) {
      ++transitions.at(static_cast<int>(step->from)).at(static_cast<int>(step->to));
      if (step->to == srp::State::gather) ++causes.at(static_cast<int>(step->cause));
    } else if (const auto* network = std::get_if<engine::NetworkChanged>(&noted.event)) {
      if (is_fault(network->reason)) ++network_faults;
    }
  }
  for (const checker::Log& log : cluster.logs()) {
    bool transitional = false;
    for (const checker::Entry& entry : log.entries) {
      if (const auto* installed = std::get_if<checker::Installed>(&entry)) {
        transitional = installed->transitional;
      } else if (std::holds_alternative<checker::Delivered>(entry)) {
        ++deliveries;
        if (transitional) ++transitional_deliveries;
      }
    }
  }
}

Coverage& Coverage::operator+=(const Coverage& other) {
  for (std::size_t from = 0; from < transitions.size(); ++from) {
    for (std::size_t to = 0; to < transitions.size(); ++to) {
      transitions[from][to] += other.transitions[from][to];
    }
  }
  for (std::size_t cause = 0; cause < causes.size(); ++cause) causes[cause] += other.causes[cause];
  deliveries += other.deliveries;
  transitional_deliveries += other.transitional_deliveries;
  network_faults += other.network_faults;
  for (const auto& [name, count] : other.scenarios) scenarios[name] += count;
  for (const auto& [name, count] : other.counts) counts[name] += count;
  return *this;
}

void fail(const std::string& what) { throw std::runtime_error(what); }

void require(const std::optional<checker::Violation>& violation) {
  if (violation) fail(fmt::format("property {}: {}", violation->property, violation->detail));
}

std::size_t draw_node_count(Random& random, std::size_t least) {
  if (random.chance(0.0003)) return random.pick({33U, 64U});
  if (random.chance(0.003)) return random.between(10, 20);
  return std::max<std::size_t>(
      least, random.pick({2U, 2U, 3U, 3U, 3U, 3U, 4U, 4U, 4U, 5U, 5U, 5U, 6U, 7U, 8U, 9U}));
}

void draw_networks(Random& random, rrp::Settings& rrp) {
  using rrp::Style;
  rrp.style = random.pick({Style::none, Style::none, Style::active, Style::active, Style::passive,
                           Style::passive, Style::active_passive});
  rrp.networks = rrp.style == Style::none ? 1 : random.pick({2U, 2U, 2U, 2U, 3U, 4U});
  if (rrp.style == Style::active_passive) {
    rrp.networks = random.pick({3U, 3U, 4U});
    rrp.copies = random.between(2, rrp.networks - 1);
  }
  if (rrp.style == Style::passive && random.chance(0.3)) {
    for (std::uint32_t& priority : rrp.priorities) priority = random.pick({1U, 2U});
  }
}

void draw_own_networks(Random& random, std::size_t shared, Boot& boot) {
  using rrp::Style;
  rrp::Settings& rrp = boot.node.rrp;
  rrp.networks = random.between(shared + 1, rrp.networks);
  for (std::size_t network = 0; network + 1 < rrp.networks; ++network) {
    rrp.unused.set(network, network != shared && random.chance(0.3));
  }
  const std::size_t count = rrp.in_use().size();
  rrp.style = count == 1 ? Style::none : random.pick({Style::active, Style::passive});
  if (count > rrp.copies && random.chance(0.3)) rrp.style = Style::active_passive;
  boot.datagram_max = random.pick({972U, 1472U, 1472U, 3000U});
  boot.node.datagram_max = random.pick({1200U, 3000U, 3000U});
}

srp::Settings timers(Duration token) {
  return {.token = token,
          .token_retransmit = token * 238 / 1000,
          .hold = token * 18 / 100,
          .join = token / 20,
          .consensus = token * 6 / 5,
          .merge = token / 5,
          .fail_recv_timeout = 2 * token};
}

void trace_options(const Cluster& cluster) {
  const Options& options = cluster.options();
  cluster.trace(
      0, fmt::format("{} nodes, {} networks of style {}, {}, hop {} us, token {} us", options.nodes,
                     options.rrp.networks, static_cast<int>(options.rrp.style),
                     options.multicast ? "multicast" : "unicast", options.link.delay / 1us,
                     options.srp.token / 1us));
}

// A ring can look whole while the last fault is still on its way, so it must also last.
void settle(Cluster& cluster, Duration token, const std::function<bool()>& lingering) {
  const Instant limit = cluster.now() + 100 * token;
  const auto formed = [&] { return cluster.formed(cluster.running()); };
  while (cluster.run_until(formed, limit - cluster.now(), token / 8)) {
    const Machine any_member = cluster.running().front();
    const srp::RingId ring = cluster.ring_status(any_member).ring;
    cluster.run_for(2 * token);
    const bool same = formed() && cluster.ring_status(any_member).ring == ring;
    if (same && !(lingering && lingering())) return;
    if (cluster.now() >= limit) break;
  }
  fail("property 12: the nodes do not settle in one ring");
}

// A delivery can give a node more to send, so the quiet must last.
void drain(Cluster& cluster, Duration token) {
  int quiet_looks = 0;
  const auto drained = [&] {
    const bool quiet = std::ranges::all_of(
        cluster.running(), [&](Machine machine) { return cluster.drained(machine); });
    quiet_looks = quiet ? quiet_looks + 1 : 0;
    return quiet_looks > 4;
  };
  if (!cluster.run_until(drained, 1000 * token, token / 8)) fail("the ring does not drain");
}

}  // namespace rondo::sim
