#include "tests/sim/cluster.hpp"

#include <cmath>
#include <deque>
#include <stdexcept>

#include <fmt/format.h>

#include "engine/node/node.hpp"
#include "tests/sim/logging_application.hpp"

namespace rondo::sim {
namespace {

using srp::Kind;

constexpr std::size_t inbox_capacity = 512;
constexpr std::uint64_t first_lease = 16384;

std::unique_ptr<engine::Keyring> keyring(const std::string& key) {
  if (key.empty()) return nullptr;
  const Bytes secret = std::as_bytes(std::span{key});
  return std::make_unique<engine::Keyring>(std::span{&secret, 1});
}

// The multicast group also reaches nodes outside the ring, and any of them may be of release 1.
// This checks the kind and a message's header. tests/upgrade/wire_test.cpp pins the other layouts.
void check_release_1_reads(Bytes body) {
  const auto kind = static_cast<Kind>(body[0]);
  // Not decode_message(), which looks behind an extension header.
  srp::Message message;
  if (kind == Kind::message && body.size() > srp::Message::header_size &&
      body[1] < std::byte{srp::Message::relay_flag}) {
    srp::read_message(body, message);
  }
  const bool known = message.seq.value != 0 || kind == Kind::hold_cancel || kind == Kind::beacon ||
                     kind == Kind::join;
  if (!known) throw std::runtime_error("release 1 would count a multicast packet as malformed");
}

}  // namespace

// A machine: what outlives a run of the node.
struct Cluster::MachineState {
  std::unique_ptr<Process> process;
  std::uint64_t stored_ceiling = 0;
  bool had_short_seqs = false;  // In its last run.
  Duration disk_delay{};
  bool disk_full = false;
  double clock_rate = 1;
  Duration clock_offset{};

  Instant clock(Instant now) const {
    if (clock_rate == 1) return now + clock_offset;
    const auto ticks = static_cast<double>(now.time_since_epoch().count()) * clock_rate;
    return Instant{clock_offset + Duration{std::llround(ticks)}};
  }
  // When its clock will show `local`.
  Instant when(Instant local, Instant now) const {
    const Duration ahead = std::min<Duration>(local - clock(now), 1h);
    if (ahead <= 0ns) return now;
    if (clock_rate == 1) return now + ahead;
    return now + Duration{std::llround(std::ceil(static_cast<double>(ahead.count()) / clock_rate))};
  }
};

// One run of the node, and its engine::Host.
class Cluster::Process {
 public:
  Process(Cluster& owner, Machine where, const Boot& boot, const engine::RingSeqLease& lease,
          Instant now)
      : cluster(owner),
        machine(where),
        log(owner.logs_.emplace_back(
            checker::Log{.node = static_cast<std::uint32_t>(boot.id),
                         .features = boot.node.capabilities.features.bits})),
        workload(owner.options_.workload ? owner.options_.workload(where)
                                         : std::make_unique<Texts>()),
        application(*workload, log, owner.serial_, owner.options_.log_messages),
        envelope({boot.cluster, boot.id, srp::Incarnation{owner.random_.next() | 1}},
                 boot.datagram_max, keyring(boot.key)),
        node(boot.node, lease, envelope, *this, application, now) {}

  MutableBytes send_buffer() { return outgoing; }
  // Every third machine has pollers, so that both ways of wrapping meet in one ring.
  bool shares_send_buffers() const { return machine % 3 == 0; }

  // It fills the spare bytes, as a port may.
  void transmit(std::size_t network, std::span<const drivers::Endpoint> destinations,
                engine::WrappedBurst datagrams) {
    for (const MutableBytes datagram : datagrams)
      std::memset(datagram.data() - engine::wrapped_headroom, 0xee, engine::wrapped_headroom);
    for (const Bytes datagram : datagrams) transmit(network, destinations, datagram);
  }

  void transmit(std::size_t network, std::span<const drivers::Endpoint> destinations,
                Bytes datagram) {
    if (muted) return;
    for (const drivers::Endpoint& destination : destinations) {
      if (destination.is_multicast() && !envelope.sealed())
        check_release_1_reads(Packet{.datagram = datagram}.body());
      if (cluster.options_.flush_time == 0ns) {
        send(network, destination, datagram, cluster.now_);
      } else {
        gathered[network].push_back({destination, {datagram.begin(), datagram.end()}});
      }
    }
  }

  // As the token core does: one network after the other, from the lowest.
  void flush() {
    for (std::size_t network = 0; network < gathered.size(); ++network) {
      if (gathered[network].empty()) continue;
      paused_until = std::max(paused_until, cluster.now_);
      for (const Gathered& each : std::exchange(gathered[network], {}))
        send(network, each.destination, each.datagram, paused_until);
      paused_until += cluster.random_.up_to(cluster.options_.flush_time);
    }
  }

  void send(std::size_t network, const drivers::Endpoint& destination, Bytes datagram, Instant at) {
    const Instant left = cluster.network_.uplink(network, machine).pass(datagram.size(), at);
    if (left == never) return;
    const bool multicast = destination.is_multicast();
    const Machine first = multicast ? 1 : destination.ip[15];
    const Machine last = multicast ? cluster.options_.nodes : first;
    for (Machine to = first; to <= std::min(last, cluster.options_.nodes); ++to) {
      if (to == machine) continue;
      const Packet packet{network, machine, to, multicast, datagram};
      left > cluster.now_ ? cluster.network_.send_later(packet, left)
                          : cluster.network_.send(packet, left);
    }
  }

  std::size_t room(std::size_t network) {
    const std::size_t free = cluster.network_.uplink(network, machine).room(cluster.now_);
    return free - std::min(gathered[network].size(), free);
  }

  void reserve(srp::RingSeq ceiling) { cluster.write_ceiling(machine, log, ceiling); }

  void note(const engine::Event& event) {
    if (cluster.options_.trace) cluster.trace(machine, engine::describe(event));
    cluster.events_.push_back({cluster.now_, machine, event});
    if (cluster.on_event) cluster.on_event(Noted{cluster.events_.back()});
  }

  // As the token core reads its ports: a token that is ready goes on before the rest is read.
  void read_inbox(Instant now) {
    while (!inbox.empty()) {
      const Held held = std::move(inbox.front());
      inbox.pop_front();
      node.receive(held.network, address(held.network, held.from), held.datagram, now);
      if (!inbox.empty() && node.hurry(now)) return;
    }
    node.caught_up();
  }

  struct Held {
    std::size_t network;
    Machine from;
    std::vector<std::byte> datagram;
  };

  struct Gathered {
    drivers::Endpoint destination;
    std::vector<std::byte> datagram;
  };

  Cluster& cluster;
  Machine machine;
  checker::Log& log;
  std::unique_ptr<Workload> workload;
  LoggingApplication application;
  engine::Envelope envelope;
  std::vector<std::byte> outgoing = std::vector<std::byte>(envelope.datagram_max());
  engine::Node<Process, LoggingApplication> node;

  bool muted = false;
  Instant paused_until = long_ago;
  std::deque<Held> inbox;
  std::array<std::vector<Gathered>, rrp::max_networks> gathered;
  std::size_t polls_in_place = 0;
  std::size_t traced = 0;

  std::uint64_t deliveries_seen = 0;
  Instant last_delivery = cluster.now_;
  Duration longest_pause{};
};

Cluster::Cluster(Options options)
    : options_(std::move(options)),
      random_(options_.seed),
      network_(options_.nodes, options_.rrp.networks, options_.link, random_.next()),
      machines_(options_.nodes + 1),
      wake_at_(options_.nodes + 1, never) {
  for (MachineState& state : machines_) {
    state.clock_offset = random_.up_to(1000s);
    state.disk_delay = options_.disk_delay;
  }
}

Cluster::~Cluster() = default;

drivers::Endpoint Cluster::address(std::size_t network, Machine machine) {
  return drivers::Endpoint::ipv4(static_cast<std::uint32_t>(10 << 24 | network << 8 | machine),
                                 5405);
}

Boot Cluster::boot(Machine machine) const {
  Boot boot{.id = static_cast<srp::NodeId>(machine)};
  boot.node = {.srp = options_.srp,
               .rrp = options_.rrp,
               .open = options_.open,
               .store_capacity = options_.store_capacity,
               .first_seq = {options_.first_seq}};
  for (std::size_t network = 0; network < options_.rrp.networks && options_.multicast; ++network) {
    boot.node.multicast[network] = drivers::Endpoint::ipv4(239U << 24, 5405);
  }
  for (Machine peer = 1; peer <= options_.nodes && !options_.open; ++peer) {
    if (peer == machine) continue;
    engine::ListedNode& node = boot.node.peers.emplace_back();
    node.id = static_cast<srp::NodeId>(peer);
    for (std::size_t network = 0; network < options_.rrp.networks; ++network) {
      node.addresses[network] = address(network, peer);
    }
  }
  boot.node.capabilities = {{.major = 1}, options_.features};
  if (options_.adjust) options_.adjust(machine, boot);
  return boot;
}

Cluster::Process& Cluster::process(Machine machine) const {
  RONDO_ASSERT(running(machine));
  return *machines_[machine].process;
}

void Cluster::touch(Machine machine) {
  wake_at_[machine] = std::max(now_, process(machine).paused_until);
}

// In microseconds. Hosts keep theirs within a millisecond of each other.
std::uint64_t Cluster::wall_clock(Machine machine) const {
  if (!options_.wall_clocks) return 0;
  return (now_.time_since_epoch() + 1000h + machines_[machine].clock_offset % 1ms) / 1us;
}

void Cluster::write_ceiling(Machine machine, const checker::Log& run, srp::RingSeq ceiling) {
  at(now_ + machines_[machine].disk_delay, [=, this, &run] {
    if (!run.alive) return;
    MachineState& state = machines_[machine];
    if (state.disk_full) {
      at(now_ + options_.srp.token / 4, [=, this, &run] { write_ceiling(machine, run, ceiling); });
      process(machine).node.reserved(srp::ceiling_without_disk(ceiling, wall_clock(machine)));
      return touch(machine);
    }
    state.stored_ceiling = std::max(state.stored_ceiling, ceiling.value);
    process(machine).node.reserved(ceiling);
    touch(machine);
  });
}

void Cluster::set_disk(Machine machine, Duration delay, bool full) {
  trace(machine, fmt::format("has a {}disk that takes {} us", full ? "full " : "", delay / 1us));
  machines_[machine].disk_delay = delay;
  machines_[machine].disk_full = full;
}

void Cluster::start(Machine machine) {
  RONDO_ASSERT(!running(machine) && !machines_[machine].disk_full);
  trace(machine, "starts");
  MachineState& state = machines_[machine];
  const Boot booted = boot(machine);
  // As engine::StateFile does.
  const bool short_seqs = srp::has_short_seqs(booted.node.capabilities.features);
  if (std::exchange(state.had_short_seqs, short_seqs) && !short_seqs)
    state.stored_ceiling = srp::past_short_seqs({state.stored_ceiling}).value;
  const srp::RingSeq first = srp::first_ring_seq({state.stored_ceiling}, wall_clock(machine));
  state.stored_ceiling = first.value + first_lease;
  state.process = std::make_unique<Process>(*this, machine, booted,
                                            engine::RingSeqLease{first, {state.stored_ceiling}},
                                            state.clock(now_));
  touch(machine);
}

void Cluster::start_all() {
  for (Machine machine = 1; machine <= options_.nodes; ++machine) {
    if (!running(machine)) start(machine);
  }
}

void Cluster::crash(Machine machine) {
  trace(machine, "stops");
  process(machine).log.alive = false;
  machines_[machine].process.reset();
  wake_at_[machine] = never;
}

void Cluster::shut_down(Machine machine) {
  trace(machine, "says goodbye");
  process(machine).node.leave();
  process(machine).flush();
  crash(machine);
}

void Cluster::pause(Machine machine, Duration duration) {
  trace(machine, fmt::format("pauses for {} us", duration / 1us));
  process(machine).paused_until = std::max(process(machine).paused_until, now_ + duration);
  touch(machine);
}

void Cluster::mute(Machine machine) { process(machine).muted = true; }

void Cluster::jump_clock(Machine machine, Duration forward) {
  trace(machine, fmt::format("has its clock jump {} us", forward / 1us));
  machines_[machine].clock_offset += forward;
  touch(machine);
}

void Cluster::set_clock_rate(Machine machine, double rate) {
  RONDO_ASSERT(!running(machine));
  machines_[machine].clock_rate = rate;
}

void Cluster::set_stored_ceiling(Machine machine, std::uint64_t ceiling) {
  machines_[machine].stored_ceiling = ceiling;
}

void Cluster::set_link(Machine machine, std::size_t network, bool up) {
  network_.cut(network, machine, Network::any, !up);
  network_.cut(network, Network::any, machine, !up);
  process(machine).node.set_link(network, up);
  touch(machine);
}

void Cluster::set_enabled(Machine machine, std::size_t network, bool enabled) {
  process(machine).node.set_enabled(network, enabled, machines_[machine].clock(now_));
  touch(machine);
}

void Cluster::reconfigure(Machine machine, const engine::NodeSettings& settings) {
  process(machine).node.reconfigure(settings, machines_[machine].clock(now_));
  touch(machine);
}

bool Cluster::running(Machine machine) const { return machines_.at(machine).process != nullptr; }

std::vector<Machine> Cluster::running() const {
  std::vector<Machine> machines;
  for (Machine machine = 1; machine <= options_.nodes; ++machine) {
    if (running(machine)) machines.push_back(machine);
  }
  return machines;
}

Workload& Cluster::workload(Machine machine) {
  touch(machine);
  return *process(machine).workload;
}

const engine::NodeStatus& Cluster::status(Machine machine) {
  process(machine).node.snapshot(status_);
  return status_;
}

srp::Status Cluster::ring_status(Machine machine) const {
  return process(machine).node.ring_status();
}

bool Cluster::drained(Machine machine) const {
  return process(machine).node.drained() && process(machine).application.backlog(1000) == 0;
}

void Cluster::at(Instant when, std::function<void()> action) {
  actions_.emplace(std::max(when, now_), std::move(action));
}

void Cluster::run_for(Duration duration) {
  const Instant until = now_ + duration;
  while (step(until)) {
  }
  now_ = until;
}

bool Cluster::run_until(const std::function<bool()>& done, Duration limit, Duration step) {
  const Instant until = now_ + limit;
  while (!done()) {
    if (now_ >= until) return false;
    run_for(step);
  }
  return true;
}

// At one instant: actions, then arrivals, then polls. So a node sees a burst whole, as the engine's
// loop does.
bool Cluster::step(Instant until) {
  const Instant action = actions_.empty() ? never : actions_.begin()->first;
  const Instant arrival = network_.next_arrival();
  // Within a burst no poll can come first, which spares a look at every machine.
  const Instant waking = arrival == now_ ? never : std::ranges::min(wake_at_);
  const Instant next = std::min({action, arrival, waking});
  if (next > until) return false;
  now_ = next;
  if (next == action) {
    actions_.extract(actions_.begin()).mapped()();
  } else if (next == arrival) {
    if (const Packet* packet = network_.arrive()) arrive(*packet);
  } else {
    wake(static_cast<Machine>(std::ranges::find(wake_at_, waking) - wake_at_.begin()));
  }
  return true;
}

void Cluster::arrive(const Packet& packet) {
  if (!running(packet.to)) return;
  Process& target = process(packet.to);
  if (now_ >= target.paused_until && target.inbox.empty()) {
    target.node.receive(packet.network, address(packet.network, packet.from), packet.datagram,
                        machines_[packet.to].clock(now_));
  } else if (target.inbox.size() < inbox_capacity) {
    target.inbox.push_back(
        {packet.network, packet.from, {packet.datagram.begin(), packet.datagram.end()}});
  }
  touch(packet.to);
}

void Cluster::wake(Machine machine) {
  Process& self = process(machine);
  const Instant local = machines_[machine].clock(now_);
  self.read_inbox(local);
  self.node.poll(local);
  self.flush();

  self.paused_until = std::max(self.paused_until, now_ + options_.turn_time);
  const Instant due =
      self.inbox.empty() ? machines_[machine].when(self.node.next_deadline(), now_) : now_;
  wake_at_[machine] = std::max(due, self.paused_until);
  self.polls_in_place = wake_at_[machine] == now_ ? self.polls_in_place + 1 : 0;
  if (self.polls_in_place > 100) throw std::runtime_error("a node's deadline never moves on");

  if (std::exchange(self.deliveries_seen, self.application.deliveries) !=
      self.application.deliveries) {
    self.longest_pause = std::max(self.longest_pause, now_ - self.last_delivery);
    self.last_delivery = now_;
  }
  for (; options_.trace && self.traced < self.log.entries.size(); ++self.traced) {
    trace(machine, checker::to_text(self.log.entries[self.traced]));
  }
}

Duration Cluster::take_longest_pause(Machine machine) {
  Process& self = process(machine);
  const Duration pause = std::max(std::exchange(self.longest_pause, {}), now_ - self.last_delivery);
  self.last_delivery = now_;
  return pause;
}

bool Cluster::formed(const std::vector<Machine>& machines) {
  std::optional<srp::RingId> ring;
  for (const Machine machine : machines) {
    const srp::Status now = process(machine).node.ring_status();
    if (now.state != srp::State::operational || now.members.size() != machines.size()) return false;
    if (now.counters.configurations == 0 || ring.value_or(now.ring) != now.ring) return false;
    ring = now.ring;
  }
  return true;
}

std::optional<checker::Violation> Cluster::check_safety() const {
  return checker::check_safety(logs_);
}

std::optional<checker::Violation> Cluster::check_liveness() const {
  return checker::check_liveness(logs_);
}

void Cluster::trace(Machine machine, const std::string& text) const {
  if (!options_.trace) return;
  fmt::print("{:12.3f} ms  {:>7}  {}\n", static_cast<double>(now_.time_since_epoch().count()) / 1e6,
             machine == 0 ? "" : fmt::format("node {}", machine), text);
}

}  // namespace rondo::sim
