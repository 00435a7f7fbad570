// The scenarios in which only a minority of the nodes have faults: of their processes, their disks
// or their own cables. docs/guarantees.md has the promises that are checked.

#include <numeric>

#include "tests/sim/sound_majority.hpp"

namespace rondo::sim {
namespace {

// Production timers, on a LAN or between two sites. `token` is at least 60 rotations.
Options draw_site_options(Run& run, Duration& between_sites, bool unlike) {
  Random& random = run.random;
  Options options{.nodes = draw_node_count(random, 3), .seed = random.next(), .trace = run.trace};
  options.link.delay = random.pick({10us, 50us, 200us});
  options.link.jitter = random.pick({0ns, options.link.delay / 2});
  options.link.loss = random.pick({0.0, 0.0, 0.0005});
  options.multicast = random.chance(0.5);
  options.store_capacity = random.pick({64U, 256U});
  options.wall_clocks = true;
  options.turn_time = random.pick({0us, 0us, 0us, 5us, 50us});
  between_sites = random.pick({0ms, 0ms, 0ms, 2ms, 20ms});

  const Duration hop = options.link.delay + options.link.jitter + options.turn_time + between_sites;
  const Duration least = std::max<Duration>(60 * hop * options.nodes, 10ms);
  const Duration token = std::max<Duration>(least, random.pick({0ms, 0ms, 100ms, 1000ms, 3000ms}));
  options.srp = timers(token);
  if (random.chance(0.9)) {  // An idle token that goes on circling takes most of a run's time.
    options.srp.seqno_unchanged_const = 2;
    options.srp.seqno_unchanged_timeout = 0ns;
  }
  options.disk_delay = random.up_to(std::min<Duration>(token / 20, 10ms));
  draw_networks(random, options.rrp);
  options.rrp.token_expired_timeout =
      std::min<Duration>(token / 4, std::max<Duration>(47ms, token / 20));
  if (random.chance(0.2)) {
    // Some nodes have a shorter `token`, and must go by the longest.
    options.adjust = [token, shorter = random.next()](Machine machine, Boot& boot) {
      if ((shorter >> (machine - 1) & 1) != 0) boot.node.srp.token = token * 3 / 4;
    };
  }
  if (unlike) {
    options.adjust = [&random, shared = random.below(options.rrp.networks)](Machine, Boot& boot) {
      draw_own_networks(random, shared, boot);
    };
  }
  return options;
}

std::vector<Machine> draw_minority(Random& random, std::size_t nodes, std::size_t most) {
  std::vector<Machine> machines(nodes);
  std::iota(machines.begin(), machines.end(), 1);
  const std::size_t count = random.between(1, std::min(most, (nodes - 1) / 2));
  // The lowest node leads, so it is the most dangerous one to break.
  for (std::size_t i = random.chance(0.3) ? 1 : 0; i < count; ++i) {
    std::swap(machines[i], machines[random.between(i, nodes - 1)]);
  }
  machines.resize(count);
  return machines;
}

class MinorityRun {
 public:
  // With `unlike`, each start or reload draws the node's networks afresh.
  MinorityRun(Run& run, std::size_t victims_max, bool unlike = false)
      : run_(run),
        random_(run.random),
        options_(draw_site_options(run, between_sites_, unlike)),
        token_(options_.srp.token),
        victims_(draw_minority(random_, options_.nodes, victims_max)),
        cluster_(with_release_1(options_), victims_) {
    const std::uint64_t site = random_.next();
    for (Machine from = 1; from <= options_.nodes; ++from) {
      for (Machine to = 1; to <= options_.nodes; ++to) {
        if ((site >> (from - 1) & 1) == (site >> (to - 1) & 1)) continue;
        cluster_.network().change(any, from, to, [&](Link& link) { link.delay += between_sites_; });
      }
    }
    cluster_.network().keep_as_sound();
  }

  void one_incident() {
    cluster_.form(victims_);
    cluster_.run_for(random_.up_to(token_));
    const Duration length = random_.up_to(token_ * random_.pick({1, 2, 4}));
    const Machine victim = victims_[0];
    cluster_.run_for((random_.chance(0.3) ? degrade(victim, length) : clean_fault(victim, length)) +
                     2 * token_);
    cluster_.recover();
    check_longest_pause();
    finish();
  }

  void joins_and_leaves() {
    cluster_.form(random_.chance(0.5) ? victims_ : std::vector<Machine>{});
    const Duration within = token_ * random_.pick({1, 4, 16, 64}) / 64;
    for (const Machine victim : victims_) {
      Instant when = cluster_.now();
      for (std::size_t steps = random_.between(1, 5); steps > 0; --steps) {
        cluster_.at(when += random_.up_to(within), [this, victim] {
          cluster_.running(victim) ? cluster_.shut_down(victim) : cluster_.start(victim);
        });
      }
    }
    cluster_.run_for(5 * within + token_);
    cluster_.recover();
    cluster_.check_no_timeouts();
    finish();
  }

  void rolling_change() {
    cluster_.form(victims_);
    for (std::size_t steps = random_.between(2, 8); steps > 0; --steps) {
      const Machine machine = random_.between(1, options_.nodes);
      if (std::ranges::count(victims_, machine) > 0) {
        cluster_.run_for(restart(machine, random_.up_to(token_ * random_.pick({1, 3})), false));
      } else {
        cluster_.trace(machine, "reloads");
        cluster_.reconfigure(machine, cluster_.boot(machine).node);
      }
      cluster_.run_for(random_.up_to(2 * token_));
    }
    cluster_.recover();
    cluster_.check_no_timeouts();
    finish();
  }

  void many_faults() {
    if (victims_.size() > 1 && options_.seed % 4 == 0) return full_disk_beside_release_1();
    cluster_.form(victims_);
    const Instant end = cluster_.now() + token_ * random_.between(3, 10);
    for (const Machine victim : victims_) {
      repeat(
          end,
          [this, victim] {
            const Duration length = random_.up_to(token_ * random_.pick({1, 4, 12}) / 4);
            if (random_.chance(0.15)) return restart(victim, length, false);
            return random_.chance(0.6) ? clean_fault(victim, length) : degrade(victim, length);
          },
          [this] { return random_.up_to(token_ * random_.pick({1, 8, 64}) / 32); });
    }
    cluster_.run_for(end - cluster_.now() + 3 * token_);
    cluster_.recover();
    finish();
  }

  void lasting_fault() {
    cluster_.form(victims_);
    const Machine victim = victims_[0];
    const Duration length = token_ * random_.between(200, 400);
    const Instant end = cluster_.now() + length;
    if (random_.chance(0.5)) {
      degrade(victim, length);
    } else {
      // The same fault again and again, with a rest between that may just outlast a quarantine.
      const Duration each = token_ * random_.pick({3, 6, 9, 15, 30}) / 10;
      const Duration rest = token_ * random_.pick({1, 10, 30, 90, 180}) / 10;
      repeat(
          end - each,
          [=, this, kind = random_.below(clean_kinds)] { return clean_fault(victim, each, kind); },
          [=] { return rest; });
    }
    cluster_.run_for(length);
    if (const Duration paused = cluster_.time_paused(); paused >= length / 10) {
      fail(fmt::format("promise 2: the sound nodes paused for {}% of the time",
                       100 * paused / length));
    }
    cluster_.run_for(token_ / 100);
    cluster_.recover();
    finish();
  }

 private:
  static constexpr std::size_t clean_kinds = 8;

  Options with_release_1(Options options) {
    options.adjust = [this, adjust = options.adjust](Machine machine, Boot& boot) {
      if (adjust) adjust(machine, boot);
      if (machine == release_1_) boot.node.capabilities.features = {};
    };
    return options;
  }

  // One node makes the ring sequence leap as it comes and goes, and another cannot store that.
  void full_disk_beside_release_1() {
    const Machine full = victims_[0];
    release_1_ = victims_[1];
    cluster_.form({full});
    cluster_.blame(full);
    cluster_.set_disk(full, options_.disk_delay, true);
    cluster_.start(release_1_);
    const Instant end = cluster_.now() + token_ * random_.between(3, 10);
    const auto a_while = [this] { return random_.up_to(3 * token_); };
    later(a_while(), [=, this] {
      repeat(end, [=, this] { return restart(release_1_, a_while(), false); }, a_while);
    });
    // Only a pause or a cut, since it could not start again.
    repeat(end, [=, this] { return clean_fault(full, a_while(), random_.between(1, 4)); }, a_while);
    cluster_.run_for(end - cluster_.now() + 6 * token_);
    if (random_.chance(0.7)) cluster_.shut_down(release_1_);
    const Duration before = cluster_.time_paused();
    cluster_.run_for(20 * token_);
    if (cluster_.time_paused() - before >= 2 * token_)
      fail("promise 2: a full disk goes on pausing the sound nodes");
    cluster_.recover();
    finish();
  }

  // Each of these begins a fault that ends by itself, and says how long that takes.

  Duration clean_fault(Machine victim, Duration length) {
    return clean_fault(victim, length, random_.below(clean_kinds));
  }

  Duration clean_fault(Machine victim, Duration length, std::size_t kind) {
    cluster_.blame(victim);
    const auto cut = [](Link& link) { link.cut = true; };
    const auto cut_multicast = [](Link& link) { link.passes_multicast = false; };
    switch (kind) {
      case 0:
        return restart(victim, length, true);
      case 1:
        cluster_.pause(victim, length);
        return length;
      case 2:
        return spoil(victim, length, "cut both ways", true, true, cut);
      case 3:
        return spoil(victim, length, "cut inwards", true, false, cut);
      case 4:
        return spoil(victim, length, "cut outwards", false, true, cut);
      case 5:
        return spoil(victim, length, "no multicast inwards", true, false, cut_multicast);
      case 6:
        return spoil(victim, length, "no multicast outwards", false, true, cut_multicast);
      default:
        cluster_.set_disk(victim, length, random_.chance(0.5));
        later(length, [=, this] { cluster_.set_disk(victim, options_.disk_delay); });
        return length;
    }
  }

  Duration restart(Machine victim, Duration length, bool crash) {
    if (crash) cluster_.blame(victim);
    crash ? cluster_.crash(victim) : cluster_.shut_down(victim);
    later(length, [=, this] { cluster_.start(victim); });
    return length;
  }

  Duration degrade(Machine victim, Duration length) {
    cluster_.blame(victim);
    const std::size_t ways = random_.between(1, 3);
    const double loss = random_.pick({0.0, 0.05, 0.2, 0.35, 0.5, 0.8, 0.95});
    const Duration delay = loss > 0 ? 0ns : token_ * random_.pick({1, 15, 30, 60}) / 50;
    return spoil(victim, length,
                 fmt::format("loss {}, delay {} us, ways {}", loss, delay / 1us, ways),
                 (ways & 1) != 0, (ways & 2) != 0, [=](Link& link) {
                   link.loss += loss;
                   link.delay += delay;
                 });
  }

  // The victim's own cables, so all its peers are affected alike.
  Duration spoil(Machine victim, Duration length, const std::string& what, bool inwards,
                 bool outwards, const std::function<void(Link&)>& change) {
    cluster_.trace(victim, "has bad cables: " + what);
    if (inwards) cluster_.network().change(any, any, victim, change);
    if (outwards) cluster_.network().change(any, victim, any, change);
    later(length, [=, this] {
      cluster_.trace(victim, "has good cables again");
      cluster_.network().mend(any, any, victim);
      cluster_.network().mend(any, victim, any);
    });
    return length;
  }

  void later(Duration wait, std::function<void()> action) {
    cluster_.at(cluster_.now() + wait, std::move(action));
  }

  // One fault after another, each begun before `end`.
  void repeat(Instant end, const std::function<Duration()>& fault,
              const std::function<Duration()>& rest) {
    if (cluster_.now() >= end) return;
    const Duration length = fault();
    later(length + rest(), [=, this] { repeat(end, fault, rest); });
  }

  void check_longest_pause() {
    // A message is sent only every sixteenth of `token`, and that wait is no pause.
    const Duration pause = cluster_.longest_pause() - token_ / 16;
    if (pause <= token_ * 13 / 10) return;
    fail(fmt::format("promise 2: one incident paused a sound node for {}% of token",
                     100 * pause / token_));
  }

  void finish() { run_.coverage.add(cluster_); }

  Run& run_;
  Random& random_;
  Duration between_sites_{};
  Options options_;
  Duration token_;
  std::vector<Machine> victims_;
  Machine release_1_ = 0;  // None.
  SoundMajority cluster_;
};

}  // namespace

void run_one_incident(Run& run) { MinorityRun{run, 1}.one_incident(); }
void run_joins_and_leaves(Run& run) { MinorityRun{run, srp::max_nodes}.joins_and_leaves(); }
void run_rolling_change(Run& run) { MinorityRun{run, srp::max_nodes, true}.rolling_change(); }
void run_minority_faults(Run& run) { MinorityRun{run, srp::max_nodes}.many_faults(); }
void run_lasting_fault(Run& run) { MinorityRun{run, 1}.lasting_fault(); }

}  // namespace rondo::sim
