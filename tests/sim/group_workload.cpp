#include "tests/sim/group_workload.hpp"

#include <stdexcept>

#include <fmt/core.h>

namespace rondo::sim {
namespace {

std::string text_of(const Member& member) { return fmt::format("{}/{} ", member.node, member.pid); }

void expect(bool holds, const Member& who, std::string_view what) {
  if (!holds) throw std::runtime_error(fmt::format("client {}{}", text_of(who), what));
}

// Every byte depends on the sender, the number, the size and its own place.
std::string payload_for(std::uint32_t pid, std::uint32_t number, std::size_t size) {
  std::string payload(size, '\0');
  Random random{std::uint64_t{pid} << 40 ^ std::uint64_t{number} << 20 ^ size};
  for (std::size_t at = 0; at < size; at += 8) {
    const std::uint64_t word = random.next();
    std::memcpy(&payload[at], &word, std::min<std::size_t>(8, size - at));
  }
  std::memcpy(payload.data(), &number, sizeof number);
  return payload;
}

// Leaves out who came and went with their nodes, which differs between the sides of a merge.
std::string identity_of(const View& view) {
  std::string text = fmt::format("{} {}.{} {} ", view.group, view.ring.representative,
                                 view.ring.seq, view.transitional);
  for (const Member& member : view.members) text += text_of(member);
  for (const Member& member : view.departing) text.append("~").append(text_of(member));
  for (const auto changes : {view.left, view.joined}) {
    for (const Change& change : changes) {
      if (change.cause < Cause::node_down) text.append("!").append(text_of(change.member));
    }
  }
  return text;
}

}  // namespace

Crowd::Crowd(srp::NodeId self, std::size_t nodes, Ledger& ledger)
    : self_(self),
      ledger_(ledger),
      groups_(self, {}, {.nodes = nodes, .memberships_per_node = 8}) {}

void Crowd::act(Random& random, double safe_share) {
  read();
  if (people_.empty() || (people_.size() < 4 && random.chance(0.15))) {
    std::uint32_t pid = ++ledger_.last_pid;
    const auto slot_taken = [&](const Person& person) {
      return person.client.slot() == engine::slot_of(pid);
    };
    while (std::ranges::any_of(people_, slot_taken)) pid = ++ledger_.last_pid;
    Person& person =
        people_.emplace_back(groups_, Member{static_cast<std::uint32_t>(self_), pid, pid},
                             random.pick({"orders", "orders", "calls"}));
    person.client.join(person.group);
  }
  Person& person = *std::next(people_.begin(), static_cast<long>(random.below(people_.size())));
  if (person.leaving) return;
  if (random.chance(0.06)) {
    person.leaving = true;
    if (random.chance(0.5)) person.client.leave(person.group);
    person.client.exit();
  } else if (random.chance(0.15)) {
    person.client.set_slow(random.chance(0.3));
  } else {
    send(person, random, safe_share);
  }
}

void Crowd::send(Person& person, Random& random, double safe_share) {
  for (std::size_t count = random.pick({1U, 2U, 10U}); count > 0 && backlog(900) < 100; --count) {
    const std::size_t size =
        random.between(4, random.chance(0.01) ? 80'000 : random.pick({60U, 60U, 3000U}));
    const std::string payload = payload_for(person.client.member().pid, ++person.sent, size);
    const auto guarantee = random.chance(safe_share) ? Guarantee::safe : Guarantee::agreed;
    if (random.chance(0.05)) {
      person.client.send_in_parts(person.group, payload, guarantee);
    } else {
      person.client.send(person.group, payload, guarantee);
    }
  }
}

void Crowd::calm_down() {
  read();
  for (Person& person : people_) person.client.set_slow(false);
}

void Crowd::read() {
  for (Person& person : people_) {
    for (;;) {
      const Batch& batch = person.client.receive();
      if (batch.status != Status::ok) break;
      for (const Message& message : batch.messages) on_message(person, message);
      if (batch.view != nullptr) on_view(person, *batch.view);
    }
  }
  people_.remove_if([](const Person& person) { return person.client.dismissed(); });
  expect(groups_.counters().malformed == 0, {static_cast<std::uint32_t>(self_)},
         "is on a node that got a malformed record");
}

void Crowd::on_message(Person& person, const Message& message) {
  const Member self = person.client.member();
  const auto number = Reader{message.payload}.get<std::uint32_t>();
  expect(message.payload.size() >= sizeof number &&
             message.text() == payload_for(message.sender.pid, number, message.payload.size()),
         self, "got a damaged message");
  expect(person.members.contains(message.sender), self, "got a message from outside its view");
  // Only a sender's leaving the view excuses a gap.
  const auto [last, first] = person.received.try_emplace(message.sender, number - 1);
  expect(number == ++last->second && (!first || message.sender != self || number == 1), self,
         "got a sender's messages twice, out of order or with a gap");
  person.digest = person.digest * 1'000'003 + std::size_t{message.sender.pid} * 65'537 + number;
}

void Crowd::on_view(Person& person, const View& view) {
  const Member self = person.client.member();
  const std::set<Member> members(view.members.begin(), view.members.end());
  const std::string identity = identity_of(view);
  if (!person.view.empty()) {
    for (const Change& change : view.left) {
      expect(person.members.erase(change.member) == 1, self, "saw a stranger leave");
      person.received.erase(change.member);
    }
    for (const Change& change : view.joined) {
      expect(person.members.insert(change.member).second, self, "saw a member join again");
    }
    expect(person.members == members, self, "got a view that does not follow from the last");
    const auto interval =
        ledger_.intervals.try_emplace({person.view, identity}, person.digest).first;
    expect(interval->second == person.digest, self,
           "got other messages than a peer between the same two views");
  }
  person.members = members;
  person.view = identity;
  person.digest = 0;
}

void Crowd::count_in(Census& census) const {
  for (const Person& person : people_) census[person.group].insert(person.client.member());
}

void Crowd::check_against(const Census& census) const {
  for (const Person& person : people_) {
    const Member self = person.client.member();
    expect(!person.leaving, self, "was never dismissed");
    expect(person.members == census.at(person.group), self, "ended in the wrong view");
    const auto own = person.received.find(self);
    expect((own == person.received.end() ? 0 : own->second) == person.sent, self,
           "never got all of its own messages");
  }
}

}  // namespace rondo::sim
