#include <stdexcept>

#include <fmt/format.h>

#include "tests/sim/faults.hpp"
#include "tests/sim/group_workload.hpp"
#include "tests/sim/scenario.hpp"

namespace rondo::sim {
namespace {

// Timeouts are a few dozen rotations long, so that a run of milliseconds has many view changes.
Options draw_options(Random& random) {
  Options options{.nodes = draw_node_count(random, 2), .seed = random.next()};
  options.link.delay = random.pick({20us, 50us, 100us});
  options.link.jitter = random.pick({0ns, options.link.delay / 2});
  options.link.loss = random.pick({0.0, 0.0, 0.002});
  options.multicast = random.chance(0.5);
  options.open = options.multicast && random.chance(0.3);
  options.store_capacity = random.pick({16U, 64U, 128U});
  options.first_seq = random.pick({0UL, 0UL, (1UL << 31) - 30, (1UL << 32) - 30});

  options.wall_clocks = random.chance(0.5);
  options.turn_time = random.pick({0us, 0us, 0us, 10us});
  options.flush_time = random.pick({0us, 0us, 0us, 10us});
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

  rrp::Settings& rrp = options.rrp;
  draw_networks(random, rrp);
  rrp.token_wait = random.chance(0.15) ? rrp::TokenWait::strict : rrp::TokenWait::adaptive;
  rrp.token_expired_timeout = token / (rrp.token_wait == rrp::TokenWait::strict ? 20 : 10);
  rrp.problem_count_timeout = 2 * token;
  rrp.problem_count_threshold = random.pick({2U, 10U});
  rrp.problem_count_mcast_threshold = 10 * rrp.problem_count_threshold;
  rrp.autorecovery_check_timeout = random.pick({0ns, token, token});

  const bool sealed = random.chance(0.03);
  const bool unlike = random.chance(0.15);
  const bool mixed = random.chance(0.3);
  options.adjust = [=, &random, shared = random.below(rrp.networks)](Machine, Boot& boot) {
    // Each run of a node may be of another release.
    if (mixed && random.chance(0.5))
      boot.node.capabilities.features = {random.pick({0UL, 1UL, random.below(64) | 1})};
    boot.datagram_max = 972;
    if (unlike) draw_own_networks(random, shared, boot);
    if (sealed) boot.key = std::string(128, 'k');
  };
  return options;
}

class Chaos {
 public:
  explicit Chaos(Run& run)
      : coverage_(run.coverage),
        random_(run.random),
        with_groups_(random_.chance(0.5)),
        cluster_([&] {
          Options options = draw_options(random_);
          options.trace = run.trace;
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
    settle(cluster_, token_, [this] { return faults_.lingering(); });
    for (const Machine machine : cluster_.running()) send(machine, 2);
    each_workload([](GroupWorkload& workload) { workload.stop_activity(); });
    drain(cluster_, token_);
    if (with_groups_ && random_.chance(0.3)) check_back_pressure();
    require(cluster_.check_safety());
    require(cluster_.check_liveness());

    GroupWorkload::Memberships memberships;
    each_workload([&](GroupWorkload& workload) { workload.count_in(memberships); });
    each_workload([&](GroupWorkload& workload) { workload.check_against(memberships); });
    coverage_.add(cluster_);
  }

 private:
  void each_workload(const std::function<void(GroupWorkload&)>& visit) {
    if (!with_groups_) return;
    for (const Machine machine : cluster_.running())
      visit(static_cast<GroupWorkload&>(cluster_.workload(machine)));
  }

  // Once every node knows of a slow reader, none takes another message for its groups.
  void check_back_pressure() {
    const Machine machine = random_.between(1, cluster_.options().nodes);
    const auto reader = [&]() -> auto& {
      return static_cast<GroupWorkload&>(cluster_.workload(machine));
    };
    if (!reader().slow_down_a_reader()) return;
    drain(cluster_, token_);
    each_workload([this](GroupWorkload& workload) { workload.send_to_every_group(random_); });
    cluster_.run_for(token_);
    reader().release_the_reader();
    drain(cluster_, token_);
  }

  void boot_machines() {
    const Options& options = cluster_.options();
    trace_options(cluster_);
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

  Coverage& coverage_;
  Random& random_;
  bool with_groups_;  // Groups and clients run on the ring, not bare messages.
  ClientHistory history_;
  Cluster cluster_;
  Duration token_;
  Faults faults_;
  double safe_share_;
  bool talking_ = true;
};

}  // namespace

void run_chaos(Run& run) { Chaos{run}.run(); }

}  // namespace rondo::sim
