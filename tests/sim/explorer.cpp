#include "tests/sim/explorer.hpp"

#include <fmt/format.h>

#include "tests/sim/scenario.hpp"

namespace rondo::sim {
namespace {

class Exploration {
 public:
  Exploration(const std::vector<PlacedFault>& faults, bool trace)
      : faults_(faults), cluster_(options(trace)) {}

  void run(RingChange change) {
    for (const Machine machine : {1, 2}) cluster_.start(machine);
    if (change != RingChange::join) cluster_.start(3);
    if (!await_ring()) fail("no ring forms");
    cluster_.run_for(token / 10);

    // Each message reaches at most one other node, so Recovery has gaps to fill.
    const bool lasting_gap = change == RingChange::leave_a_gap;
    cluster_.network().filter = [lasting_gap](const Packet& packet) {
      const bool passes = packet.to == packet.from % 3 + 1 && (!lasting_gap || packet.from != 3);
      return Fate{.drop = packet.is(srp::Kind::message) && !passes};
    };
    for (const Machine machine : cluster_.running()) queue(machine, machine == 2);
    cluster_.run_for(6 * cluster_.options().link.delay);
    if (lasting_gap) {
      for (const Machine machine : {1, 2}) queue(machine, true);
      const auto sent = [this] { return cluster_.ring_status(1).counters.sent >= 2; };
      if (!cluster_.run_until(sent, token)) fail("nothing is sent after the gap");
    }

    old_ring_ = cluster_.ring_status(1).ring;
    cluster_.network().filter = [this](const Packet& packet) {
      return Fate{.drop = is_lost(packet)};
    };
    if (change == RingChange::join) cluster_.start(3);
    if (change == RingChange::leave || lasting_gap) cluster_.shut_down(3);
    const auto changed = [this] {
      const std::vector<Machine> running = cluster_.running();
      return running.empty() ||
             (cluster_.formed(running) && cluster_.ring_status(running[0]).ring != old_ring_);
    };
    lose_tokens_ = change == RingChange::token_loss;
    if (!cluster_.run_until(changed, 20 * token, token / 50))
      fail("property 12: no new ring forms");
    cluster_.network().filter = nullptr;
    if (!cluster_.running().empty()) drain(cluster_, token / 10);
    require(cluster_.check_safety());
    if (cluster_.running().size() >= 2) check_nobody_parted();
    if (!lose_tokens_ && std::ranges::none_of(faults_, &PlacedFault::crash)) check_no_timeouts();
  }

  std::size_t packets() const { return packets_; }

 private:
  static constexpr Duration token = 10ms;

  static Options options(bool trace) {
    Options options{.srp = timers(token),
                    .link = {.delay = 50us},
                    .multicast = false,
                    .store_capacity = 16,
                    .trace = trace};
    // The old ring must keep its token while it loses its messages.
    options.features = srp::all_features - srp::Features::of(srp::Feature::piggyback);
    options.srp.seqno_unchanged_const = 1;
    options.srp.seqno_unchanged_timeout = 0ns;
    options.srp.miss_count_const = 1;
    options.srp.reorder_allowance = 0ns;
    options.srp.join = token / 5;
    options.rrp.token_expired_timeout = token / 10;
    return options;
  }

  void queue(Machine machine, bool safe) {
    auto& texts = static_cast<Texts&>(cluster_.workload(machine));
    texts.queue.emplace_back("m", safe ? srp::Guarantee::safe : srp::Guarantee::agreed);
  }

  bool await_ring() {
    return cluster_.run_until([&] { return cluster_.formed(cluster_.running()); }, 3 * token,
                              token / 10);
  }

  // The old ring keeps its gaps. Beacons and probes are left to the sweep.
  bool is_lost(const Packet& packet) {
    if (const auto message = srp::decode_message(packet.body())) {
      if (message->ring == old_ring_) return true;
    } else if (const auto regular = srp::decode_token(packet.body())) {
      if (regular->ring == old_ring_) return lose_tokens_;
    } else if (!packet.is(srp::Kind::join) && !packet.is(srp::Kind::commit)) {
      return false;
    }
    if (dead_[packet.from]) return true;
    // Once the new ring runs, the change is over.
    if (!cluster_.running(packet.to) ||
        (cluster_.formed(cluster_.running()) && !packet.is(srp::Kind::join)))
      return false;

    const std::size_t number = packets_++;
    if (next_ == faults_.size() || faults_[next_].packet != number) return false;
    cluster_.trace(packet.from, fmt::format("loses packet {}, to node {}", number, packet.to));
    if (faults_[next_++].crash) {
      dead_[packet.from] = true;
      cluster_.mute(packet.from);
      cluster_.at(cluster_.now(), [this, machine = packet.from] { cluster_.crash(machine); });
    }
    return true;
  }

  // A few lost packets are sent again, well before anyone gives up.
  void check_no_timeouts() const {
    for (const Noted& noted : cluster_.events()) {
      const auto* step = std::get_if<srp::Transition>(&noted.event);
      if (step != nullptr && is_timeout(step->cause))
        fail(fmt::format("promise 2: node {} waited for a timeout", noted.machine));
    }
  }

  // Those of the old ring that are still alive must have stayed together.
  void check_nobody_parted() const {
    for (const checker::Log& log : cluster_.logs()) {
      if (!log.alive) continue;
      std::vector<std::uint32_t> together;
      for (const checker::Entry& entry : log.entries) {
        const auto* installed = std::get_if<checker::Installed>(&entry);
        if (installed == nullptr || installed->ring.seq < old_ring_.seq.value) continue;
        if (installed->ring.seq == old_ring_.seq.value && !installed->transitional) {
          together = installed->members;
          std::erase_if(together, [this](std::uint32_t node) { return !cluster_.running(node); });
        }
        if (!std::ranges::includes(installed->members, together)) {
          fail(fmt::format("promise 1: node {} saw a live node leave", log.node));
        }
      }
    }
  }

  const std::vector<PlacedFault>& faults_;
  Cluster cluster_;
  srp::RingId old_ring_;
  bool lose_tokens_ = false;
  std::array<bool, 4> dead_{};
  std::size_t packets_ = 0;
  std::size_t next_ = 0;
};

}  // namespace

Explored explore_one(RingChange change, const std::vector<PlacedFault>& faults, bool trace) {
  Exploration exploration{faults, trace};
  Explored explored;
  try {
    exploration.run(change);
  } catch (const std::runtime_error& error) {
    explored.failure = error.what();
  }
  explored.packets = exploration.packets();
  return explored;
}

}  // namespace rondo::sim
