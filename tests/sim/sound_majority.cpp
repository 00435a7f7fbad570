#include "tests/sim/sound_majority.hpp"

namespace rondo::sim {
namespace {

constexpr int messages_per_token = 16;

Options with_steady_clients(Options options) {
  options.workload = [nodes = options.nodes, pid = 0U](Machine machine) mutable {
    return std::make_unique<SteadyClient>(machine, nodes, ++pid);
  };
  return options;
}

}  // namespace

SoundMajority::SoundMajority(Options options, const std::vector<Machine>& others)
    : Cluster(with_steady_clients(std::move(options))), token_(this->options().srp.token) {
  for (Machine machine = 1; machine <= this->options().nodes; ++machine) {
    blameless_.insert(srp::NodeId(machine));
    if (std::ranges::count(others, machine) == 0) sound_.push_back(machine);
  }
  RONDO_ASSERT(sound_.size() > others.size());
}

void SoundMajority::form(const std::vector<Machine>& too) {
  trace_options(*this);
  for (const Machine machine : sound_) start(machine);
  for (const Machine machine : too) start(machine);
  if (!run_until([&] { return formed(running()); }, 3 * token_, token_ / 8)) fail("no ring forms");
  run_for(token_);

  srp::NodeSet sound;
  for (const Machine machine : sound_) sound.insert(srp::NodeId(machine));
  for (const Machine machine : sound_) client(machine).watch(*this, sound, token_ / 4);
  watched_from_event_ = events().size();
  trace(0, "the watch begins");
  send_and_look(0);
}

void SoundMajority::send_and_look(std::size_t turn) {
  if (!sending_) return;
  const Machine machine = turn % options().nodes + 1;
  client(sound_[turn % sound_.size()]).send(turn % 3 == 0 ? Guarantee::safe : Guarantee::agreed);
  if (running(machine)) {
    if (turn % 5 == 0) client(machine).send(Guarantee::agreed);
    const srp::NodeSet wronged = ring_status(machine).quarantined & blameless_;
    if (!wronged.empty()) {
      fail(fmt::format("promise 5: node {} keeps out node {}, which did nothing wrong", machine,
                       static_cast<std::uint32_t>(wronged[0])));
    }
  }
  at(now() + token_ / messages_per_token, [=, this] { send_and_look(turn + 1); });
}

Duration SoundMajority::longest_pause() {
  Duration most{};
  for (const Machine machine : sound_) most = std::max(most, client(machine).longest_pause());
  return most;
}

Duration SoundMajority::time_paused() {
  Duration most{};
  for (const Machine machine : sound_) most = std::max(most, client(machine).time_paused());
  return most;
}

void SoundMajority::check_no_timeouts() const {
  for (const Noted& noted : std::span{events()}.subspan(watched_from_event_)) {
    const auto* step = std::get_if<srp::Transition>(&noted.event);
    if (step == nullptr || std::ranges::count(sound_, noted.machine) == 0) continue;
    if (is_timeout(step->cause)) {
      fail(fmt::format("promise 2: node {} waited for a timeout: {}", noted.machine,
                       describe(noted.event)));
    }
  }
}

void SoundMajority::recover() {
  trace(0, "the faults end");
  network().heal();
  for (Machine machine = 1; machine <= options().nodes; ++machine) {
    set_disk(machine, options().disk_delay);
  }
  start_all();
  settle(*this, token_);
  sending_ = false;
  drain(*this, token_);
  require(check_safety());
  require(check_liveness());
}

}  // namespace rondo::sim
