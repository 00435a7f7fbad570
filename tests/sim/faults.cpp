#include "tests/sim/faults.hpp"

#include <fmt/format.h>

namespace rondo::sim {
namespace {

std::string which(std::size_t index) { return index == any ? "any" : std::to_string(index); }

}  // namespace

Faults::Faults(Cluster& cluster, Random& random)
    : cluster_(cluster),
      random_(random),
      token_(cluster.options().srp.token),
      mean_gap_(token_ * random.pick({1, 2, 4, 8}) / 4),
      step_fault_chance_(random.pick({0.0, 0.1, 0.3, 0.6}) /
                         static_cast<double>(cluster.options().nodes)) {
  while (kinds_.empty()) {
    for (const auto kind :
         {&Faults::crash, &Faults::crash, &Faults::shut_down, &Faults::pause, &Faults::jump_clock,
          &Faults::partition, &Faults::partition, &Faults::sever, &Faults::degrade,
          &Faults::degrade, &Faults::squeeze, &Faults::starve, &Faults::starve,
          &Faults::break_network, &Faults::unplug, &Faults::disable, &Faults::reload,
          &Faults::slow_disk}) {
      if (random_.chance(0.45)) kinds_.push_back(kind);
    }
  }
}

void Faults::begin() {
  active_ = true;
  cluster_.on_event = [this](const Noted& noted) { on_event(noted); };
  schedule();
}

void Faults::end() {
  active_ = false;
  cluster_.run_for(0ns);  // A machine that is muted has its crash pending.
  cluster_.trace(0, "the faults end");
  cluster_.on_event = nullptr;
  for (Machine machine = 1; machine <= cluster_.options().nodes; ++machine) {
    cluster_.set_disk(machine, cluster_.options().disk_delay);
  }
  cluster_.start_all();
  for (const Machine machine : cluster_.running()) {
    for (std::size_t network = 0; network < cluster_.options().rrp.networks; ++network) {
      cluster_.set_link(machine, network, true);
    }
  }
  cluster_.network().heal();
}

void Faults::schedule() {
  cluster_.at(cluster_.now() + random_.up_to(2 * mean_gap_), [this] {
    if (!active_) return;
    inject(any_machine());
    schedule();
  });
}

void Faults::inject(Machine victim) {
  if (active_ && cluster_.running(victim)) (this->*kinds_[random_.below(kinds_.size())])(victim);
}

void Faults::on_event(const Noted& noted) {
  const auto* transition = std::get_if<srp::Transition>(&noted.event);
  if (transition == nullptr || transition->to == srp::State::gather) return;
  if (!active_ || !random_.chance(step_fault_chance_)) return;
  const Machine machine = noted.machine;
  if (random_.chance(0.25)) {
    // Dies in mid-step: it has changed state, and told nobody.
    cluster_.mute(machine);
    cluster_.at(noted.at, [this, machine] {
      if (cluster_.running(machine)) crash(machine);
    });
    return;
  }
  const Duration rotation = cluster_.options().link.delay * cluster_.options().nodes;
  cluster_.at(noted.at + random_.up_to(rotation * random_.pick({0, 1, 4})),
              [this, victim = random_.chance(0.5) ? machine : any_machine()] { inject(victim); });
}

Duration Faults::a_while() { return random_.up_to(token_ * random_.pick({1, 8, 16, 32}) / 8); }

void Faults::later(std::function<void()> undo) {
  cluster_.at(cluster_.now() + a_while(), [this, undo = std::move(undo)] {
    if (active_) undo();
  });
}

void Faults::crash(Machine victim) {
  cluster_.crash(victim);
  restart_later(victim);
}

void Faults::shut_down(Machine victim) {
  cluster_.shut_down(victim);
  restart_later(victim);
}

void Faults::restart_later(Machine victim) {
  later([this, victim] {
    if (cluster_.running(victim)) return;
    cluster_.set_disk(victim, cluster_.options().disk_delay);
    cluster_.start(victim);
  });
}

void Faults::pause(Machine victim) {
  const Duration duration = a_while();
  cluster_.pause(victim, duration);
  lingers_until_ = std::max(lingers_until_, cluster_.now() + duration + 2 * token_);
}

void Faults::jump_clock(Machine victim) { cluster_.jump_clock(victim, a_while()); }

// It stays, so nodes end with unequal timers.
void Faults::reload(Machine victim) {
  engine::NodeSettings settings = cluster_.boot(victim).node;
  settings.srp.token = token_ * random_.pick({4, 5, 6}) / 4;
  settings.srp.window_size = random_.pick({4U, 30U, 300U});
  settings.srp.accelerated_window = random_.pick({0U, 3U, 50U});
  cluster_.trace(victim, fmt::format("reloads with a token of {} us", settings.srp.token / 1us));
  cluster_.reconfigure(victim, settings);
}

void Faults::slow_disk(Machine victim) {
  const Duration delay = a_while();
  cluster_.set_disk(victim, delay, random_.chance(0.5));
  later([this, victim] { cluster_.set_disk(victim, cluster_.options().disk_delay); });
}

void Faults::spoil(std::size_t network, Machine from, Machine to, const std::string& what,
                   const std::function<void(Link&)>& change) {
  const std::string where =
      fmt::format("ring {} from {} to {}", which(network), which(from), which(to));
  cluster_.trace(0, where + ": " + what);
  cluster_.network().change(network, from, to, change);
  later([=, this] {
    cluster_.trace(0, where + ": mended");
    cluster_.network().mend(network, from, to);
  });
}

void Faults::partition(Machine victim) {
  const std::uint64_t side = random_.chance(0.3) ? 1UL << (victim - 1) : random_.next();
  const auto set = [this, side](bool cut) {
    cluster_.trace(0, fmt::format("partition {:09b} {}", side & 0x1ff, cut ? "begins" : "ends"));
    for (Machine a = 1; a <= cluster_.options().nodes; ++a) {
      for (Machine b = 1; b < a; ++b) {
        if ((side >> (a - 1) & 1) != (side >> (b - 1) & 1)) cluster_.network().separate(a, b, cut);
      }
    }
  };
  set(true);
  later([set] { set(false); });
}

void Faults::sever(Machine victim) {
  const Machine other = random_.chance(0.3) ? any : any_machine();
  const auto cut = [](Link& link) { link.cut = true; };
  const std::size_t ways = random_.between(1, 3);
  if ((ways & 1) != 0) spoil(any, victim, other, "cut", cut);
  if ((ways & 2) != 0) spoil(any, other, victim, "cut", cut);
}

void Faults::degrade(Machine victim) {
  Link bad = cluster_.options().link;
  bad.loss = random_.pick({0.0, 0.01, 0.1, 0.3, 0.6});
  bad.duplication = random_.pick({0.0, 0.05, 0.5});
  bad.corruption = random_.pick({0.0, 0.0, 0.1});
  bad.jitter = random_.pick({0ns, bad.delay * 4, token_ / 8, token_ * 2});
  bad.multicast_lag = random_.pick({0ns, 0ns, bad.delay * 10});
  if (random_.chance(0.1)) bad.size_max = 600;
  const std::string what = fmt::format(
      "loss {}, duplication {}, corruption {}, jitter {} us, multicast lag {} us, size limit {}",
      bad.loss, bad.duplication, bad.corruption, bad.jitter / 1us, bad.multicast_lag / 1us,
      which(bad.size_max));
  const std::size_t network = random_.chance(0.6) ? any : any_network();
  const Machine from = random_.pick({any, victim});
  spoil(network, from, random_.pick({any, any_machine()}), what, [bad](Link& link) { link = bad; });
}

void Faults::squeeze(Machine victim) {
  const std::size_t network = any_network();
  Queue& queue = cluster_.network().queue(network, victim);
  if (random_.chance(0.5)) {
    queue.per_packet = cluster_.options().link.delay / 4;
  } else {
    queue.megabits = random_.pick({100.0, 1000.0});
  }
  queue.capacity = random_.between(2, 32);
  cluster_.trace(victim, fmt::format("has a queue of {} on ring {}", queue.capacity, network));
  later([&queue] { queue = {}; });
}

// Loses messages alone, which leaves gaps for Recovery while the token runs on.
void Faults::starve(Machine victim) {
  const double loss = random_.pick({0.3, 0.9, 1.0});
  const Machine from = random_.pick({any, any, victim, any_machine()});
  const Machine to = from == victim ? any : victim;
  cluster_.trace(0, fmt::format("messages from {} to {}: loss {}", which(from), which(to), loss));
  cluster_.network().filter = [=, this](const Packet& packet) {
    const bool hit = (from == any || packet.from == from) && (to == any || packet.to == to);
    // A sealed packet shows no kind, so it goes by size.
    const bool message = packet.datagram[3] == std::byte{0} ? packet.is(srp::Kind::message)
                                                            : packet.datagram.size() > 300;
    return Fate{.drop = hit && message && random_.chance(loss)};
  };
  later([this] {
    cluster_.trace(0, "messages pass again");
    cluster_.network().filter = nullptr;
  });
}

void Faults::break_network(Machine /*victim*/) {
  spoil(any_network(), any, any, "cut", [](Link& link) { link.cut = true; });
}

void Faults::unplug(Machine victim) {
  const std::size_t network = any_network();
  cluster_.set_link(victim, network, false);
  later([this, victim, network] {
    if (cluster_.running(victim)) cluster_.set_link(victim, network, true);
  });
}

void Faults::disable(Machine victim) {
  const std::size_t network = any_network();
  cluster_.set_enabled(victim, network, false);
  later([this, victim, network] {
    if (cluster_.running(victim)) cluster_.set_enabled(victim, network, true);
  });
}

}  // namespace rondo::sim
