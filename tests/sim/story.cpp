#include "tests/sim/story.hpp"

namespace rondo::sim {

std::vector<Machine> machines_of(const srp::NodeSet& nodes) {
  std::vector<Machine> machines;
  for (const srp::NodeId node : nodes) machines.push_back(static_cast<Machine>(node));
  return machines;
}

Story::~Story() {
  if (const auto violation = check_safety()) {
    ADD_FAILURE() << "property " << violation->property << ": " << violation->detail;
  }
}

Story& Story::form() {
  start_all();
  EXPECT_TRUE(forms(running(), 10s));
  run_for(20ms);
  for (const Machine machine : running()) {
    new_views(machine);
    take_longest_pause(machine);
  }
  formed_at_event_ = events().size();
  return *this;
}

bool Story::forms(const std::vector<Machine>& machines, Duration limit) {
  return run_until([&] { return formed(machines); }, limit, 1ms);
}

void Story::send(Machine machine, const std::string& text, Guarantee guarantee) {
  texts(machine).queue.emplace_back(text, guarantee);
}

void Story::send_many(Machine machine, std::size_t count) {
  for (std::size_t i = 1; i <= count; ++i) send(machine, std::to_string(i));
}

bool Story::delivers(Machine machine, std::size_t count, Duration limit) {
  return run_until([&] { return delivered(machine).size() >= count; }, limit);
}

void Story::chatter(Duration interval) { chat(interval, ++generation_); }

void Story::chat(Duration interval, std::size_t generation) {
  if (generation != generation_) return;
  for (const Machine machine : running()) {
    texts(machine).remember = false;
    if (texts(machine).queue.size() < 100) send(machine, "chatter");
  }
  at(now() + interval, [=, this] { chat(interval, generation); });
}

void Story::flood() {
  for (const Machine machine : running()) {
    texts(machine).remember = false;
    texts(machine).flood = true;
  }
}

void Story::quiet() {
  ++generation_;
  for (const Machine machine : running()) texts(machine).flood = false;
}

void Story::expect_recovery(Duration limit) {
  quiet();
  ASSERT_TRUE(forms(running(), limit));
  for (const Machine machine : running()) send(machine, "last", Guarantee::safe);
  const auto done = [this] {
    return std::ranges::all_of(running(), [this](Machine machine) { return drained(machine); });
  };
  ASSERT_TRUE(run_until(done, limit));
  run_for(50ms);
  if (const auto violation = check_liveness()) ADD_FAILURE() << violation->detail;
}

void Story::isolate(Machine machine, bool cut) {
  network().cut(any, machine, any, cut);
  network().cut(any, any, machine, cut);
}

void Story::drop(std::function<bool(const Packet&)> which) {
  network().filter = [which = std::move(which)](const Packet& packet) {
    return Fate{.drop = which(packet)};
  };
}

void Story::when(Machine machine, State state, const std::function<void()>& action) {
  on_event = [=, this, done = false](const Noted& noted) mutable {
    const auto* transition = std::get_if<srp::Transition>(&noted.event);
    if (done || noted.machine != machine || transition == nullptr || transition->to != state)
      return;
    done = true;
    at(now(), action);
  };
}

std::vector<std::vector<Machine>> Story::new_views(Machine machine) {
  std::vector<std::vector<Machine>> views;
  for (const auto& configuration : std::exchange(texts(machine).configurations, {})) {
    if (configuration.kind == srp::ConfigurationKind::regular) {
      views.push_back(machines_of(configuration.members));
    }
  }
  return views;
}

std::uint64_t Story::total(std::uint64_t srp::Counters::* counter) {
  std::uint64_t sum = 0;
  for (const Machine machine : running()) sum += status(machine).srp.counters.*counter;
  return sum;
}

std::uint64_t Story::drops(Machine machine, engine::Drop why) {
  return status(machine).drops.at(static_cast<std::size_t>(why));
}

rrp::PathStatus Story::path(Machine machine, Machine peer, std::size_t network) {
  const auto& peers = status(machine).peers;
  return std::ranges::find(peers, id(peer), &engine::PeerStatus::id)->paths.at(network);
}

std::size_t Story::path_faults() const {
  return std::ranges::count_if(std::span{events()}.subspan(formed_at_event_),
                               [](const Noted& noted) {
                                 const auto* path = std::get_if<engine::PathChanged>(&noted.event);
                                 return path != nullptr && is_fault(path->reason);
                               });
}

bool Story::said(Machine machine, const std::string& words) const {
  return std::ranges::any_of(events(), [&](const Noted& noted) {
    return noted.machine == machine && describe(noted.event).find(words) != std::string::npos;
  });
}

}  // namespace rondo::sim
