// A cluster under one of the rules of quorum is split, joined, crashed and restarted, often in the
// middle of a change. Each time that it has settled, two sides may both have quorum only where the
// rule says so, and each rule must have had its effect.

#include <set>

#include "tests/sim/voting_node.hpp"

namespace rondo::sim {
namespace {

using engine::DeviceCall;
using engine::NodeCommand;
using engine::TieBreaker;
using Side = std::vector<Machine>;

enum class Rule : std::uint8_t {
  majority,
  two_node,
  tie_breaker,
  last_man_standing,
  downscale,
  device,
  operator_changes,
};

constexpr Duration vote_token = 8ms;
constexpr Duration vote_window = 3 * vote_token;

class SplitVotes {
 public:
  explicit SplitVotes(Run& run)
      : run_(run),
        random_(run.random),
        rule_(random_.pick({Rule::majority, Rule::two_node, Rule::tie_breaker, Rule::tie_breaker,
                            Rule::tie_breaker, Rule::last_man_standing, Rule::last_man_standing,
                            Rule::downscale, Rule::device, Rule::operator_changes})),
        nodes_(rule_ == Rule::two_node      ? 2
               : rule_ == Rule::tie_breaker ? random_.pick({2U, 4U, 4U, 4U, 4U, 6U})
                                            : random_.between(2, 6)),
        settings_(draw_settings()),
        cluster_(draw_options()),
        side_of_(nodes_ + 1) {}

  void run() {
    for (Machine machine = 1; machine <= nodes_; ++machine) start(machine);
    tick();
    make_whole();
    check_the_rules_effect();
    for (std::size_t round = random_.between(2, 5); round > 0; --round) {
      for (std::size_t count = random_.pick({1U, 2U, 3U}); count > 0; --count) disturb();
      check_sides();
    }
    make_whole();
    require(cluster_.check_safety());
    run_.coverage.add(cluster_);
  }

 private:
  engine::QuorumSettings draw_settings() {
    const auto all = static_cast<std::uint32_t>(nodes_);
    engine::QuorumSettings settings{.expected_votes = all,
                                    .two_node = rule_ == Rule::two_node,
                                    .wait_for_all = random_.chance(0.3),
                                    .last_man_standing = rule_ == Rule::last_man_standing,
                                    .allow_downscale = rule_ == Rule::downscale,
                                    .track_expected = rule_ == Rule::downscale,
                                    .timers = {vote_window, vote_token, 2 * vote_token}};
    if (rule_ == Rule::downscale) settings.expected_votes = 2;
    settings.expected_is_floor = rule_ == Rule::downscale;
    if (rule_ == Rule::device) settings.device_votes = random_.pick({1U, all - 1});
    settings.expected_votes += settings.device_votes;
    if (rule_ == Rule::tie_breaker || (settings.last_man_standing && random_.chance(0.5))) {
      using enum TieBreaker::Rule;
      settings.tie_breaker = {random_.pick({lowest, highest, listed}),
                              {srp::NodeId{9}, srp::NodeId{2}, srp::NodeId{1}}};
    }
    return settings;
  }

  Options draw_options() {
    Options options{.nodes = nodes_, .seed = random_.next(), .srp = timers(vote_token)};
    options.rrp.token_expired_timeout = vote_token / 10;
    options.link.delay = random_.pick({20us, 100us});
    options.store_capacity = 64;
    options.disk_delay = 100us;
    options.wall_clocks = true;
    options.trace = run_.trace;
    if (rule_ == Rule::majority && random_.chance(0.7)) {
      // Each run of a node may be of release 1.
      options.adjust = [this](Machine, Boot& boot) {
        if (random_.chance(0.3)) boot.node.capabilities.features = {};
      };
    }
    options.workload = [this](Machine machine) {
      auto made = std::make_unique<VotingNode>(machine, nodes_, settings_, history_);
      made->on_change = [this, &changed = *made] { watch(changed); };
      return made;
    };
    return options;
  }

  VotingNode& node(Machine machine) { return static_cast<VotingNode&>(cluster_.workload(machine)); }

  void start(Machine machine) {
    cluster_.start(machine);
    node(machine).groups.poll(cluster_.now());
    if (rule_ == Rule::device) node(machine).groups.call_device({DeviceCall::Kind::enrol});
    if (rule_ == Rule::operator_changes) uninformed_.insert(machine);
  }

  // The arbiter gives its vote to the largest side, once that is a ring.
  void tick() {
    for (const Machine machine : cluster_.running()) {
      VotingNode& each = node(machine);
      each.groups.poll(cluster_.now());
      if (rule_ != Rule::device || !arbiter_lives_) continue;
      const bool chosen = voters_of(each) == largest_side();
      if (chosen) chosen_rings_.insert(each.state().ring);
      each.groups.call_device({DeviceCall::Kind::poll, chosen, each.state().ring_number});
    }
    cluster_.at(cluster_.now() + vote_token / 2, [this] { tick(); });
  }

  static Side voters_of(const VotingNode& each) {
    Side side;
    for (const engine::Voter& voter : each.state().voters())
      side.push_back(static_cast<Machine>(voter.id));
    return side;
  }

  // After every delivery and configuration.
  void watch(const VotingNode& each) {
    const engine::QuorumState& state = each.state();
    if (state.size == 0) return;
    const auto [first, is_new] = first_counts_.try_emplace(state.ring, cluster_.now(), state.tally);
    if (rule_ == Rule::device && each.groups.quorate() &&
        2 * state.size <= settings_.expected_votes && !chosen_rings_.contains(state.ring)) {
      fail("a ring has quorum by a vote that the device gave to another");
    }
    if (rule_ == Rule::operator_changes || state.tally.expected >= nodes_) return;
    const Side present = voters_of(each);
    for (Machine machine = 1; machine <= nodes_; ++machine) {
      if (std::ranges::count(present, machine) == 0) uninformed_.insert(machine);
    }
    const auto [counted_at, first_tally] = first->second;
    if (rule_ != Rule::last_man_standing || state.tally.expected >= first_tally.expected) return;
    if (cluster_.now() < counted_at + vote_window - vote_token / 2 || !first_tally.quorate)
      fail("the expected votes fell too soon, or without quorum");
  }

  std::vector<Side> sides() const {
    std::map<std::size_t, Side> by_number;
    for (const Machine machine : cluster_.running())
      by_number[side_of_[machine]].push_back(machine);
    std::vector<Side> all;
    all.reserve(by_number.size());
    for (const auto& [number, side] : by_number) all.push_back(side);
    return all;
  }

  Side largest_side() const { return std::ranges::max(sides(), {}, &Side::size); }

  void split(const std::function<std::size_t(Machine)>& side_for) {
    for (Machine machine = 1; machine <= nodes_; ++machine) side_of_[machine] = side_for(machine);
    for (Machine a = 1; a <= nodes_; ++a) {
      cluster_.trace(a, fmt::format("is on side {}", side_of_[a]));
      for (Machine b = 1; b < a; ++b) cluster_.network().separate(a, b, side_of_[a] != side_of_[b]);
    }
  }

  void split_in_halves() {
    std::vector<std::size_t> halves(nodes_);
    for (std::size_t at = 0; at < nodes_; ++at) {
      halves[at] = at % 2;
      std::swap(halves[at], halves[random_.below(at + 1)]);
    }
    split([&](Machine machine) { return halves[machine - 1]; });
  }

  void stop_cleanly(Machine machine) {
    node(machine).groups.leave();
    cluster_.run_until([&] { return node(machine).groups.quorum().has_left(); }, 3 * vote_token);
    cluster_.run_until([&] { return cluster_.drained(machine); }, vote_token);
    cluster_.shut_down(machine);
  }

  // With another tie-breaker, or without the tracking of votes.
  void reload(Machine machine) {
    engine::QuorumSettings next = settings_;
    using enum TieBreaker::Rule;
    if (rule_ == Rule::tie_breaker) next.tie_breaker.rule = random_.pick({lowest, highest, listed});
    if (rule_ == Rule::downscale) next.track_expected = false;
    node(machine).groups.set_quorum(next);
  }

  void disturb() {
    const Machine machine = random_.between(1, nodes_);
    if (!cluster_.running(machine)) {
      start(machine);
    } else if (random_.chance(0.15)) {
      reload(machine);
      if (rule_ == Rule::downscale) uninformed_.insert(machine);  // It forgets the absent nodes.
    } else if (random_.chance(0.25)) {
      random_.chance(0.5) ? cluster_.crash(machine) : stop_cleanly(machine);
      if (random_.chance(0.6)) start(machine);
    } else if (random_.chance(0.4)) {
      split_in_halves();
    } else if (random_.chance(0.5)) {
      split([&](Machine each) { return each == machine ? 1 : 0; });
    } else {
      split([&, count = random_.between(1, 3)](Machine) { return random_.below(count); });
    }
    arbiter_lives_ = random_.chance(0.8);
    if (random_.chance(0.5)) return cluster_.run_for(random_.up_to(3 * vote_token));
    // The next one comes while some members have counted a ring's votes and others have not.
    const auto counts = [this] { return first_counts_.size(); };
    cluster_.run_until([&, before = counts()] { return counts() > before; }, 3 * vote_token, 20us);
  }

  void settle_sides() {
    const auto formed = [this] {
      return std::ranges::all_of(sides(),
                                 [this](const Side& side) { return cluster_.formed(side); });
    };
    for (std::size_t rings = SIZE_MAX;
         std::exchange(rings, first_counts_.size()) != first_counts_.size();) {
      if (!cluster_.run_until(formed, 1000 * vote_token, vote_token / 4))
        fail("the sides do not settle");
      cluster_.run_for(vote_window + vote_token);
    }
  }

  void check_sides() {
    settle_sides();
    std::vector<Side> quorate;
    for (const Side& side : sides()) {
      check_side(side);
      if (node(side[0]).client_quorate) quorate.push_back(side);
    }
    if (quorate.size() < 2 || rule_ == Rule::two_node) return;
    const auto has_uninformed = [this](const Side& side) {
      return std::ranges::find_first_of(side, uninformed_) != side.end();
    };
    if (std::ranges::none_of(quorate, has_uninformed)) fail("two sides both have quorum");
  }

  void check_side(const Side& side) {
    const engine::Tally tally = node(side[0]).state().tally;
    for (const Machine machine : side) {
      if (node(machine).state().tally != tally || node(machine).client_quorate != tally.quorate)
        fail("the members of a ring differ over its quorum");
    }
    if (rule_ == Rule::last_man_standing && tally.quorate && tally.expected != side.size())
      fail("the last men standing still expect the others");
    if (rule_ == Rule::operator_changes || rule_ == Rule::downscale) return;
    const bool chosen = arbiter_lives_ && side == largest_side();
    const std::size_t votes = side.size() + (chosen ? settings_.device_votes : 0);
    const bool majority = 2 * votes > settings_.expected_votes;
    if (majority && !settings_.wait_for_all && !tally.quorate) fail("a majority has no quorum");
    if (!majority && tally.quorate && (rule_ == Rule::majority || rule_ == Rule::device))
      fail("a minority has quorum");
  }

  void make_whole() {
    arbiter_lives_ = true;
    split([](Machine) { return 0; });
    for (Machine machine = 1; machine <= nodes_; ++machine) {
      if (!cluster_.running(machine)) start(machine);
    }
    settle_sides();
    uninformed_.clear();
    check_sides();
    if (rule_ != Rule::operator_changes && !node(1).client_quorate)
      fail("the whole cluster has no quorum");
  }

  // From a whole cluster.
  void check_the_rules_effect() {
    if ((rule_ == Rule::tie_breaker || rule_ == Rule::downscale) && random_.chance(0.4))
      return check_reloads();
    if (rule_ == Rule::tie_breaker) check_tie();
    if (rule_ == Rule::downscale) check_downscale();
    if (rule_ == Rule::operator_changes) check_operator();
  }

  void check_reloads() {
    for (Machine machine = 1; machine <= nodes_; ++machine) reload(machine);
    check_sides();
    split_in_halves();
    check_sides();
    if (node(1).state().tally.expected != nodes_) fail("a reload has lowered the expected votes");
  }

  void check_tie() {
    const TieBreaker::Rule rule = settings_.tie_breaker.rule;
    const Machine decider = rule == TieBreaker::Rule::lowest    ? 1
                            : rule == TieBreaker::Rule::highest ? nodes_
                                                                : 2;
    const std::size_t rings = first_counts_.size();
    split_in_halves();
    check_sides();
    // A ring in between may have had another tie-breaker.
    if (first_counts_.size() == rings + 2 && !node(decider).client_quorate)
      fail("the half with the tie-breaker has no quorum");
  }

  void check_downscale() {
    const Machine last = nodes_;
    stop_cleanly(last);
    check_sides();
    if (node(1).state().tally.expected != std::max<std::size_t>(nodes_ - 1, 2))
      fail("a clean stop did not lower the expected votes to what it should");
    split([last](Machine machine) { return machine == last ? 1 : 0; });
    start(last);
    check_sides();
    if (node(last).state().tally.expected != nodes_)
      fail("a node has forgotten the most votes that it expected");
  }

  void check_operator() {
    const auto votes = static_cast<std::uint32_t>(random_.between(2, 4));
    node(1).groups.submit(
        {.kind = NodeCommand::Kind::set_votes, .node = srp::NodeId{2}, .value = votes});
    check_sides();
    const auto all = static_cast<std::uint32_t>(nodes_ - 1 + votes);
    const std::uint32_t wanted = random_.pick({all - 1, all + 1, 2 * all - 1, 2 * all});
    node(2).groups.submit({.kind = NodeCommand::Kind::set_expected, .value = wanted});
    check_sides();
    const bool allowed = wanted >= all && wanted < 2 * all;
    if (node(1).state().tally.expected != (allowed ? wanted : all) || !node(1).client_quorate)
      fail("an operator's change has had the wrong effect");
  }

  Run& run_;
  Random& random_;
  Rule rule_;
  std::size_t nodes_;
  engine::QuorumSettings settings_;
  VotingHistory history_;
  Cluster cluster_;
  std::vector<std::size_t> side_of_;  // By machine.
  // When each ring's votes were first counted, and with what result.
  std::map<srp::RingId, std::pair<Instant, engine::Tally>> first_counts_;
  // These may count by other numbers than the rest: they were absent from a ring that had lowered
  // its expected votes, or have restarted since an operator's change.
  std::set<Machine> uninformed_;
  std::set<srp::RingId> chosen_rings_;
  bool arbiter_lives_ = true;
};

}  // namespace

void run_split_votes(Run& run) { SplitVotes{run}.run(); }

}  // namespace rondo::sim
