#include "tests/sim/chaos.hpp"

#include <stdexcept>

#include <fmt/core.h>

#include "tests/sim/faults.hpp"
#include "tests/sim/group_workload.hpp"

namespace rondo::sim {
namespace {

// Timeouts are a few dozen rotations long, so that a run of milliseconds has many view changes.
Options draw_options(Random& random) {
  Options options{
      .nodes = random.pick({2U, 2U, 3U, 3U, 3U, 3U, 4U, 4U, 4U, 5U, 5U, 6U, 7U, 8U, 9U}),
      .seed = random.next()};
  options.link.delay = random.pick({20us, 50us, 100us});
  options.link.jitter = random.pick({0ns, options.link.delay / 2});
  options.link.loss = random.pick({0.0, 0.0, 0.002});
  options.multicast = random.chance(0.5);
  options.open = options.multicast && random.chance(0.3);
  options.store_capacity = random.pick({16U, 64U, 128U});
  options.first_seq = random.pick({0UL, 0UL, (1UL << 31) - 30, (1UL << 32) - 30});

  const Duration token = (options.link.delay * options.nodes + 250us) * random.pick({12, 24});
  options.disk_delay = random.up_to(token / 4);
  options.srp = {.token = token,
                 .token_retransmit = token / 4,
                 .hold = token / 6,
                 .join = token / 10,
                 .consensus = token * 6 / 5,
                 .merge = token / 5,
                 .fail_recv_const = random.pick({5U, 20U}),
                 .fail_recv_timeout = token * random.pick({1, 2}),
                 .seqno_unchanged_const = random.pick({0U, 3U}),
                 .seqno_unchanged_timeout = random.pick({0ns, token / 20}),
                 .miss_count_const = random.pick({1U, 2U, 5U}),
                 .reorder_allowance = random.pick({0us, 300us}),
                 .window_size = random.pick({4U, 30U, 300U}),
                 .max_messages = random.pick({1U, 6U, 50U}),
                 .accelerated_window = random.pick({0U, 3U, 50U})};

  using rrp::Style;
  rrp::Settings& rrp = options.rrp;
  rrp.style = random.pick({Style::none, Style::none, Style::active, Style::active, Style::passive,
                           Style::passive, Style::active_passive});
  if (rrp.style != Style::none) rrp.networks = random.pick({2U, 2U, 2U, 2U, 3U, 4U});
  if (rrp.style == Style::active_passive) {
    rrp.networks = random.pick({3U, 3U, 4U});
    rrp.copies = random.between(2, rrp.networks - 1);
  }
  rrp.token_wait = random.chance(0.15) ? rrp::TokenWait::strict : rrp::TokenWait::adaptive;
  rrp.token_expired_timeout = token / (rrp.token_wait == rrp::TokenWait::strict ? 20 : 10);
  rrp.problem_count_timeout = 2 * token;
  rrp.problem_count_threshold = random.pick({2U, 10U});
  rrp.problem_count_mcast_threshold = 10 * rrp.problem_count_threshold;
  rrp.autorecovery_check_timeout = random.pick({0ns, token, token});

  options.adjust = [&random, sealed = random.chance(0.03)](Machine, Boot& boot) {
    // Each run of a node may be of another release.
    boot.node.capabilities.features = {random.pick({0U, 1U, 3U, 5U, 7U, 7U, 7U, 7U})};
    boot.datagram_max = 972;
    if (sealed) boot.key = std::string(128, 'k');
  };
  return options;
}

class Chaos {
 public:
  Chaos(std::uint64_t seed, bool trace)
      : random_(seed),
        with_groups_(random_.chance(0.5)),
        cluster_([&] {
          Options options = draw_options(random_);
          options.trace = trace;
          if (with_groups_) {
            options.workload = [this, nodes = options.nodes](Machine machine) {
              return std::make_unique<GroupWorkload>(static_cast<srp::NodeId>(machine), nodes,
                                                     history_);
            };
          }
          return options;
        }()),
        token_(cluster_.options().srp.token),
        faults_(cluster_, random_),
        safe_share_(random_.pick({0.05, 0.3, 0.7})) {}

  void run() {
    boot_machines();
    cluster_.at(cluster_.now(), [this] { talk(); });
    cluster_.run_for(random_.up_to(token_));
    faults_.begin();
    cluster_.run_for(token_ * random_.between(3, 9));
    faults_.end();
    require(cluster_.check_safety());

    talking_ = false;
    settle();
    for (const Machine machine : cluster_.running()) send(machine, 2);
    each_workload([](GroupWorkload& workload) { workload.stop_activity(); });
    drain();
    require(cluster_.check_safety());
    require(cluster_.check_liveness());

    GroupWorkload::Memberships memberships;
    each_workload([&](GroupWorkload& workload) {
      workload.read();
      workload.count_in(memberships);
    });
    each_workload([&](GroupWorkload& workload) { workload.check_against(memberships); });
  }

  Coverage coverage() const;

 private:
  [[noreturn]] static void fail(const std::string& what) { throw std::runtime_error(what); }

  static void require(const std::optional<checker::Violation>& violation) {
    if (violation) fail(fmt::format("property {}: {}", violation->property, violation->detail));
  }

  void each_workload(const std::function<void(GroupWorkload&)>& visit) {
    if (!with_groups_) return;
    for (const Machine machine : cluster_.running())
      visit(static_cast<GroupWorkload&>(cluster_.workload(machine)));
  }

  // A delivery can give a node more to send, so the quiet must last.
  void drain() {
    int quiet_looks = 0;
    const auto drained = [&] {
      const bool quiet = std::ranges::all_of(
          cluster_.running(), [&](Machine machine) { return cluster_.drained(machine); });
      quiet_looks = quiet ? quiet_looks + 1 : 0;
      return quiet_looks > 4;
    };
    if (!cluster_.run_until(drained, 1000 * token_, token_ / 8)) fail("the ring does not drain");
  }

  void boot_machines() {
    const Options& options = cluster_.options();
    cluster_.trace(
        0, fmt::format("{} nodes, {} rings of style {}, {}, hop {} us, token {} us", options.nodes,
                       options.rrp.networks, static_cast<int>(options.rrp.style),
                       options.multicast ? "multicast" : "unicast", options.link.delay / 1us,
                       token_ / 1us));
    for (Machine machine = 1; machine <= options.nodes; ++machine) {
      cluster_.set_clock_rate(machine, random_.pick({1.0, 1.0, 0.95, 1.05}));
      cluster_.set_stored_ceiling(machine, random_.pick({0UL, 0UL, random_.next() >> 28}));
      cluster_.at(cluster_.now() + random_.up_to(token_ * random_.pick({0, 1})), [this, machine] {
        if (!cluster_.running(machine)) cluster_.start(machine);
      });
    }
  }

  void talk() {
    if (!talking_) return;
    const Machine machine = random_.between(1, cluster_.options().nodes);
    if (cluster_.running(machine)) send(machine, random_.pick({1U, 1U, 2U, 5U, 20U}));
    cluster_.at(cluster_.now() + random_.up_to(token_ / random_.pick({2, 16, 16, 16, 64})),
                [this] { talk(); });
  }

  void send(Machine machine, std::size_t count) {
    if (with_groups_)
      return static_cast<GroupWorkload&>(cluster_.workload(machine)).act(random_, safe_share_);
    auto& texts = static_cast<Texts&>(cluster_.workload(machine));
    texts.remember = false;
    while (count-- > 0 && texts.queue.size() < 40) {
      texts.queue.emplace_back(
          std::string(random_.pick({1U, 40U, 40U, 2000U}), 'x'),
          random_.chance(safe_share_) ? srp::Guarantee::safe : srp::Guarantee::agreed);
    }
  }

  // A ring can look whole while the last fault is still on its way, so it must also last.
  void settle() {
    const Instant limit = cluster_.now() + 100 * token_;
    const auto formed = [&] { return cluster_.formed(cluster_.running()); };
    while (cluster_.run_until(formed, limit - cluster_.now(), token_ / 8)) {
      const srp::RingId ring = cluster_.status(1).srp.ring;
      cluster_.run_for(2 * token_);
      if (formed() && cluster_.status(1).srp.ring == ring && !faults_.lingering()) return;
      if (cluster_.now() >= limit) break;
    }
    fail("property 12: the nodes do not settle in one ring");
  }

  Random random_;
  bool with_groups_;  // Groups and clients run on the ring, not bare messages.
  ClientHistory history_;
  Cluster cluster_;
  Duration token_;
  Faults faults_;
  double safe_share_;
  bool talking_ = true;
};

Coverage Chaos::coverage() const {
  Coverage coverage;
  for (const Noted& noted : cluster_.events()) {
    if (const auto* step = std::get_if<srp::Transition>(&noted.event)) {
      ++coverage.transitions.at(static_cast<int>(step->from)).at(static_cast<int>(step->to));
      if (step->to == srp::State::gather) ++coverage.causes.at(static_cast<int>(step->cause));
    } else if (const auto* network = std::get_if<engine::NetworkChanged>(&noted.event)) {
      if (is_fault(network->reason)) ++coverage.network_faults;
    }
  }
  for (const checker::Log& log : cluster_.logs()) {
    bool transitional = false;
    for (const checker::Entry& entry : log.entries) {
      if (const auto* installed = std::get_if<checker::Installed>(&entry)) {
        transitional = installed->transitional;
      } else if (std::holds_alternative<checker::Delivered>(entry)) {
        ++coverage.deliveries;
        if (transitional) ++coverage.transitional_deliveries;
      }
    }
  }
  return coverage;
}

}  // namespace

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
  return *this;
}

Outcome run_chaos(std::uint64_t seed, bool trace) {
  Chaos chaos{seed, trace};
  Outcome outcome;
  try {
    chaos.run();
  } catch (const std::runtime_error& error) {
    outcome.failure = error.what();
  }
  outcome.coverage = chaos.coverage();
  return outcome;
}

}  // namespace rondo::sim
