#include "tests/sim/replica/log_scenario.hpp"

#include <list>

#include <fmt/ranges.h>

#include "tests/sim/faults.hpp"
#include "tests/sim/replica/convergence.hpp"
#include "tests/sim/replica/log_faults.hpp"

namespace rondo::sim {
namespace {

// The ring has its own sweep, so here it is small and plain, and its timeouts are short.
Options draw_ring(Random& random, std::size_t nodes) {
  Options options{.nodes = nodes, .seed = random.next()};
  options.link.delay = 50us;
  options.link.jitter = random.pick({0us, 25us});
  options.link.loss = random.pick({0.0, 0.0, 0.002});
  options.multicast = random.chance(0.8);
  options.store_capacity = 64;
  options.log_messages = false;
  options.srp = timers((options.link.delay * nodes + 250us) * 12);
  options.srp.join = options.srp.token / 10;
  options.srp.fail_recv_const = 20;
  options.srp.seqno_unchanged_const = 0;
  options.srp.seqno_unchanged_timeout = 0ns;
  options.disk_delay = random.up_to(options.srp.token / 8);
  return options;
}

// Sizes are so small that a few dozen commands fill segments and call for snapshots.
replica::Tuning draw_tuning(Random& random, Duration token) {
  replica::Tuning tuning;
  tuning.heartbeat = token / random.pick({1, 2, 2, 4});
  tuning.pause = token / 16;
  tuning.acknowledgement_gap = tuning.pause / 2;
  tuning.retry = tuning.heartbeat * 5 / 2;
  tuning.silence = tuning.heartbeat * 10;
  tuning.segment_min = random.pick({128U, 512U, 2048U});
  tuning.segment_max = tuning.segment_min * random.pick({1U, 2U});
  tuning.snapshot_bytes = random.pick({256U, 1024U, 1024U, 4096U, 65536U});
  tuning.piece = random.pick({256U, 1024U, 4096U});
  tuning.burst = random.pick({1U, 4U});
  tuning.cache = random.pick({128U, 2048U, 65536U});
  tuning.batch = random.pick({64U, 256U, 1024U});
  tuning.window = random.pick({1024U, 8192U, 65536U});
  return tuning;
}

LogPlan draw_plan(Run& run, std::size_t least_voters) {
  Random& random = run.random;
  LogPlan plan;
  plan.replicas =
      std::max(least_voters,
               random.pick({1UL, 2UL, 3UL, 3UL, 3UL, 3UL, 3UL, 3UL, 4UL, 4UL, 4UL, 5UL, 5UL, 6UL}));
  const bool client_only_node = plan.replicas == 1 || random.chance(0.15);
  plan.cluster = draw_ring(random, plan.replicas + (client_only_node ? 1 : 0));
  plan.cluster.trace = run.trace;
  plan.settings = {.name = "book",
                   .voters = draw_voters(random, plan.replicas, least_voters),
                   .sync = random.chance(0.5),
                   .tuning = draw_tuning(random, plan.cluster.srp.token)};
  plan.terms = {.plain = random.chance(0.3), .forgetful = random.chance(0.15)};
  if (plan.terms.forgetful) {
    plan.settings.tuning.clients = random.pick({2U, 4U, 64U});
    plan.settings.tuning.reply_bytes = random.pick({32U, 256U, 4096U});
  }
  plan.ballast = random.pick({0U, 100U, 1500U});
  plan.padding = random.pick({16U, 300U, 2000U});
  plan.timer_share = plan.terms.plain ? 0 : random.pick({0.0, 0.05, 0.3});
  plan.latency = random.pick({10us, 100us, 300us});
  plan.sync_time = random.pick({0us, 0us, 200us});
  return plan;
}

void trace_plan(const Site& site) {
  if (!site.tracing()) return;
  const replica::Settings& settings = site.plan.settings;
  const replica::Tuning& tuning = settings.tuning;
  trace_options(site.cluster);
  site.cluster.trace(
      0, fmt::format("{} replicas of a {}, voters {}, sync {}; heartbeat {} us, segments {} to {}, "
                     "snapshot {}, piece {}, cache {}, batch {}, window {}, clients {}, replies {}",
                     site.plan.replicas, site.plan.terms.plain ? "plain log" : "state machine",
                     settings.voters, settings.sync, tuning.heartbeat / 1us, tuning.segment_min,
                     tuning.segment_max, tuning.snapshot_bytes, tuning.piece, tuning.cache,
                     tuning.batch, tuning.window, tuning.clients, tuning.reply_bytes));
}

class LogRun {
 public:
  LogRun(Run& run, std::size_t least_voters)
      : random_(run.random),
        site_(run, draw_plan(run, least_voters)),
        log_(site_),
        faults_(site_, log_) {
    trace_plan(site_);
    site_.cluster.start_all();
    log_.start_traffic();
  }

  // Any fault that the log promises to survive.
  void chaos() {
    run_tokens(random_.pick({0, 3, 3, 3}));
    faults_.begin();
    const bool ring_faults = random_.chance(0.7);
    for (std::size_t spells = random_.between(1, 3); spells > 0; --spells) {
      run_tokens(random_.between(0, 3));
      Faults* ring = ring_faults ? &ring_faults_.emplace_back(site_.cluster, random_) : nullptr;
      if (ring != nullptr) ring->begin();
      run_tokens(random_.between(2, 6));
      if (ring != nullptr) ring->end();
    }
    faults_.end();
    finish();
    if (random_.chance(0.2)) reboot_all();
  }

  // More than it promises to survive, and then a force.
  void lost_majority() {
    run_tokens(random_.between(3, 6));
    log_.stop_traffic();
    converge(site_, log_);

    ReplicaProcess* absent = nullptr;
    for (int losses = random_.pick({1, 2, 2}); losses > 0 && log_.voters().size() > 1; --losses) {
      log_.start_traffic();
      const Voters survivors = lose_majority(absent);
      await_standstill(survivors);
      force(survivors);
    }
    if (absent != nullptr) bring_back(*absent);
    finish();
  }

 private:
  void run_tokens(std::size_t count) { site_.run_for(site_.token * count); }

  void finish() {
    log_.stop_traffic();
    for (ClientProcess& client : log_.clients) client.call(1);
    converge(site_, log_);
    audit(site_, log_);
    site_.count("positions committed", site_.history.committed());
  }

  // Whatever the faults have left on the disks must do for a start.
  void reboot_all() {
    site_.cluster.trace(0, "every replica stops cleanly and reboots");
    for (ReplicaProcess& replica : log_.replicas)
      replica.stop(site_.token / 2, [&replica] { replica.disk.cut_power(); });
    run_tokens(1);
    log_.any_client().call(1);
    converge(site_, log_);
  }

  // Gives the running replicas that still have a log. One more may be `absent`, with its log.
  Voters lose_majority(ReplicaProcess*& absent) {
    Voters spared = log_.voters();
    Voters victims;
    while (2 * spared.size() > log_.voters().size()) {
      const auto victim = spared.begin() + static_cast<long>(random_.below(spared.size()));
      victims.push_back(*victim);
      spared.erase(victim);
    }
    // Whoever falls behind now may be all that is left.
    for (ReplicaProcess& replica : log_.replicas) {
      if (random_.chance(std::ranges::count(victims, replica.machine()) > 0 ? 0.1 : 0.6))
        replica.skip_messages(site_.token * 3);
    }
    site_.run_for(random_.up_to(site_.token * 3));

    Voters wiped;
    for (const std::uint32_t victim : victims) {
      if (absent == nullptr && random_.chance(0.6)) {
        absent = &log_.replica(victim);
        absent->send_away();
      } else if (site_.plan.settings.sync || random_.chance(0.6)) {
        wiped.push_back(victim);
        log_.wipe(victim, site_.a_while() / 2);
      } else {
        log_.cut_power(victim, site_.a_while() / 2);
      }
    }
    Voters survivors;
    for (ReplicaProcess& replica : log_.replicas) {
      const auto node = static_cast<std::uint32_t>(replica.machine());
      if (replica.away() || std::ranges::count(wiped, node) > 0) continue;
      if (absent == nullptr && node != spared.front() && random_.chance(0.7)) {
        absent = &replica;
        replica.send_away();
      } else {
        survivors.push_back(node);
      }
    }
    // Acknowledgements that are on their way may still commit something, and a gap may be open.
    run_tokens(3);
    site_.history.majority_lost();
    return survivors;
  }

  void await_standstill(const Voters& survivors) {
    log_.any_client().call(2);
    run_tokens(4);
    log_.stop_traffic();
    await(site_, log_, [&]() -> std::string {
      for (const ReplicaProcess& replica : log_.replicas) {
        if (!replica.away() && !replica.status()) return "a replica does not start";
      }
      for (const Machine survivor : survivors) {
        if (log_.replica(survivor).status()->problem.empty())
          return fmt::format("node {} does not say that the majority is lost", survivor);
      }
      return {};
    });
    run_tokens(1);
  }

  void force(const Voters& survivors) {
    Voters voters;
    std::uint64_t kept = 0;
    for (const ReplicaProcess& replica : log_.replicas) {
      const auto node = static_cast<std::uint32_t>(replica.machine());
      const bool survivor = std::ranges::count(survivors, node) > 0;
      if (replica.away()) continue;
      if (survivor || random_.chance(0.5)) voters.push_back(node);
      kept = std::max(kept, replica.status()->applied);
    }
    if (kept < site_.history.committed()) site_.count("forces that may give up commits");
    site_.history.forced(kept);
    log_.force(voters);
    converge(site_, log_);
    log_.start_traffic();
    run_tokens(2);
    log_.stop_traffic();
    converge(site_, log_);
  }

  // It either joins the new history or is refused.
  void bring_back(ReplicaProcess& absent) {
    absent.bring_back();
    log_.any_client().call(2);
    converge(site_, log_);
  }

  Random& random_;
  Site site_;
  Deployment log_;
  LogFaults faults_;
  std::list<Faults> ring_faults_;
};

}  // namespace

Run run_log_seed(std::uint64_t seed, bool trace, std::string_view only) {
  Run run{Random{seed}, trace};
  const bool beyond_promise = run.random.chance(0.08);
  const std::string name = beyond_promise ? "a lost majority" : "a log in chaos";
  if (!name.ends_with(only)) return run;
  ++run.coverage.scenarios[name];
  try {
    beyond_promise ? LogRun{run, 2}.lost_majority() : LogRun{run, 1}.chaos();
  } catch (const std::runtime_error& error) {
    run.failure = fmt::format("{}: {}", name, error.what());
  }
  return run;
}

}  // namespace rondo::sim
