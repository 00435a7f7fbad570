// The scenarios in which one network is worse than the others, while every node is sound.
// docs/guarantees.md has the promises that are checked.

#include <fmt/format.h>

#include "tests/sim/pace.hpp"
#include "tests/sim/scenario.hpp"

namespace rondo::sim {
namespace {

Options draw_redundant_options(Run& run, Duration token) {
  Random& random = run.random;
  Options options{.nodes = random.pick({2U, 3U, 3U, 5U}),
                  .seed = random.next(),
                  .srp = timers(token),
                  .link = {.delay = random.pick({50us, 100us})},
                  .multicast = random.chance(0.5),
                  .trace = run.trace,
                  .log_messages = false};
  while (options.rrp.networks == 1) draw_networks(random, options.rrp);
  options.rrp.token_expired_timeout = token / 10;
  options.rrp.problem_count_timeout = 4 * token;
  options.rrp.autorecovery_check_timeout = token;
  return options;
}

void form(Cluster& cluster) {
  trace_options(cluster);
  cluster.start_all();
  const Duration token = cluster.options().srp.token;
  if (!cluster.run_until([&] { return cluster.formed(cluster.running()); }, 3 * token, token / 8)) {
    fail("no ring forms");
  }
}

class MarksRun {
 public:
  explicit MarksRun(Run& run)
      : random_(run.random),
        cluster_([&] {
          Options options = draw_redundant_options(run, token);
          options.store_capacity = 256;
          options.srp.seqno_unchanged_const = 2;
          options.srp.seqno_unchanged_timeout = 0ns;
          if (random_.chance(0.2)) options.rrp.token_wait = rrp::TokenWait::strict;
          return options;
        }()),
        network_(random_.below(cluster_.options().rrp.networks)),
        machine_(random_.chance(0.5) ? any : random_.between(1, cluster_.options().nodes)) {}

  void run(Coverage& coverage) {
    form(cluster_);
    const srp::RingId ring = cluster_.ring_status(1).ring;
    cluster_.run_for(token + random_.up_to(token));
    if (random_.chance(0.7)) send_bursts();
    cluster_.on_event = [this](const Noted& noted) { check_mark(noted); };
    random_.chance(0.5) ? cut_and_mend() : delay();
    if (cluster_.ring_status(1).ring != ring) fail("promise 3: one bad network changed the ring");
    coverage.add(cluster_);
  }

 private:
  static constexpr Duration token = 100ms;

  void send_bursts() {
    auto& texts =
        static_cast<Texts&>(cluster_.workload(random_.between(1, cluster_.options().nodes)));
    texts.remember = false;
    texts.queue.resize(random_.pick({1U, 5U, 50U}), {"burst", srp::Guarantee::agreed});
    cluster_.at(cluster_.now() + random_.up_to(token / 2), [this] { send_bursts(); });
  }

  void change_links(const std::function<void(Link&)>& change) {
    cluster_.network().change(network_, machine_, any, change);
    if (machine_ != any) cluster_.network().change(network_, any, machine_, change);
  }

  bool affected(Machine one, Machine other) const {
    return machine_ == any || one == machine_ || other == machine_;
  }

  // Whether `holds` for each affected path, as each of its ends sees it.
  bool on_every_path(const std::function<bool(const rrp::PathStatus&)>& holds) {
    for (const Machine machine : cluster_.running()) {
      const engine::NodeStatus& status = cluster_.status(machine);
      for (const engine::PeerStatus& peer : std::span{status.peers}.first(status.peer_count)) {
        if (affected(machine, static_cast<Machine>(peer.id)) && !holds(peer.paths[network_]))
          return false;
      }
    }
    return true;
  }

  void expect_within(Duration limit, const char* failure,
                     const std::function<bool(const rrp::PathStatus&)>& holds) {
    if (!cluster_.run_until([&] { return on_every_path(holds); }, limit, token / 4)) fail(failure);
  }

  void cut_and_mend() {
    cluster_.trace(0, fmt::format("network {} is cut", network_));
    lossy_ = true;
    change_links([](Link& link) { link.cut = true; });
    expect_within(3 * token, "promise 4: a dead network is not marked",
                  [](const auto& path) { return is_fault(path.reason); });
    cluster_.run_for(random_.up_to(3 * token));
    if (!on_every_path([](const auto& path) { return is_fault(path.reason); })) {
      fail("promise 4: a network came back while it was dead");
    }
    cluster_.trace(0, "it is mended");
    cluster_.network().heal();
    expect_within(3 * token, "promise 4: a mended network does not come back",
                  [](const auto& path) { return !is_fault(path.reason); });
    lossy_ = false;
    cluster_.run_for(token);
  }

  void delay() {
    const Duration by = random_.pick({1ms, 7ms, 25ms, 50ms});
    cluster_.trace(0, fmt::format("network {} is {} us slower", network_, by / 1us));
    change_links([by](Link& link) { link.delay += by; });
    cluster_.run_for(5 * token);
    if (by > 1ms && !on_every_path([](const auto& path) { return path.slow; })) {
      fail("promise 4: a slow network is not reported as slow");
    }
  }

  void check_mark(const Noted& noted) const {
    const auto* path = std::get_if<engine::PathChanged>(&noted.event);
    if (path == nullptr || !is_fault(path->reason)) return;
    const bool bad =
        path->network == network_ && affected(noted.machine, static_cast<Machine>(path->peer));
    if (!lossy_ || !bad) {
      fail(fmt::format("promise 4: node {} marked a path that lost nothing: {}", noted.machine,
                       describe(noted.event)));
    }
  }

  Random& random_;
  Cluster cluster_;
  std::size_t network_;
  Machine machine_;  // Whose cable is bad, or `any` for the whole network.
  bool lossy_ = false;
};

Options less_one_network(Options options) {
  rrp::Settings& rrp = options.rrp;
  if (--rrp.networks == 1) rrp.style = rrp::Style::none;
  if (rrp.style == rrp::Style::active_passive && rrp.copies == rrp.networks)
    rrp.style = rrp::Style::active;
  return options;
}

// A message may take every network when it is sent again.
void forbid_data(Cluster& cluster, std::size_t network) {
  cluster.network().filter = [network](const Packet& packet) {
    const auto message = srp::decode_message(packet.part(srp::Kind::message));
    if (packet.network == network && message && !message->resent)
      fail("promise 3: a backup is not idle");
    return Fate{};
  };
}

}  // namespace

void run_network_marks(Run& run) { MarksRun{run}.run(run.coverage); }

void run_network_pace(Run& run) {
  constexpr Duration token = 100ms;
  constexpr double megabits = 100;
  Random& random = run.random;
  Options options = draw_redundant_options(run, token);
  const std::size_t bad = random.below(options.rrp.networks);
  const bool backup = options.rrp.priorities[bad] > 0;
  options.rrp.priorities.fill(1);
  // A full rotation then takes about a period, as it does at the defaults on cables this slow.
  const std::size_t senders = random.pick({std::size_t{1}, std::size_t{2}, options.nodes});
  options.srp.max_messages = static_cast<std::uint32_t>(80 / senders);
  options.srp.accelerated_window = options.srp.max_messages / 4;
  const Options without = less_one_network(options);
  if (backup) options.rrp.priorities[bad] = 0;
  const std::size_t kind = random.below(3);
  const double rate = kind == 0 ? random.pick({10.0, 30.0, 60.0}) : megabits;
  const Duration delay = kind == 1 ? random.pick({500us, 3000us, 15000us}) : 0us;
  const double loss = kind == 2 ? random.pick({0.01, 0.04, 0.3}) : 0;
  const bool flood = random.chance(0.5);

  // The time that one message takes, by either measure.
  const auto cost = [&](const Options& given, bool with_bad) {
    Cluster cluster{given};
    for (std::size_t network = 0; network < given.rrp.networks; ++network) {
      set_rate(cluster, network, with_bad && network == bad ? rate : megabits);
    }
    form(cluster);
    if (with_bad) {
      cluster.trace(0, fmt::format("network {}: {} Mbit/s, {} us more, loss {}; {}", bad, rate,
                                   delay / 1us, loss, flood ? "flood" : "pings"));
      cluster.network().change(bad, any, any, [&](Link& link) {
        link.delay += delay;
        link.loss = loss;
      });
      if (backup) forbid_data(cluster, bad);
    }
    const double seconds = flood ? 1 / measure_throughput(cluster, senders, 5 * token, 10 * token)
                                 : to_seconds(measure_latency(cluster, 5 * token, 10 * token, 1ms));
    run.coverage.add(cluster);
    return seconds;
  };
  const double best = cost(without, false);
  if (const double ratio = cost(options, true) / best; ratio > 1.1) {
    fail(fmt::format("promise 3: a bad network made {} {:.2f} times worse",
                     flood ? "throughput" : "latency", ratio));
  }
}

}  // namespace rondo::sim
