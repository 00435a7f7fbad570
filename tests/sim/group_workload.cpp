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

GroupWorkload::GroupWorkload(srp::NodeId self, std::size_t nodes, ClientHistory& history)
    : self_(self),
      history_(history),
      groups_(self, {}, {.nodes = nodes, .memberships_per_node = 8}) {}

void GroupWorkload::act(Random& random, double safe_share) {
  read();
  if (users_.empty() || (users_.size() < 4 && random.chance(0.15))) {
    std::uint32_t pid = ++history_.last_pid;
    const auto slot_taken = [&](const SimClient& user) {
      return user.client.slot() == engine::slot_of(pid);
    };
    while (std::ranges::any_of(users_, slot_taken)) pid = ++history_.last_pid;
    SimClient& user =
        users_.emplace_back(groups_, Member{static_cast<std::uint32_t>(self_), pid, pid},
                            random.pick({"orders", "orders", "calls"}));
    user.client.join(user.group);
  }
  SimClient& user = *std::next(users_.begin(), static_cast<long>(random.below(users_.size())));
  if (user.leaving) return;
  if (random.chance(0.06)) {
    user.leaving = true;
    if (random.chance(0.5)) user.client.leave(user.group);
    user.client.exit();
  } else if (random.chance(0.15)) {
    user.client.set_slow(random.chance(0.3));
  } else {
    send(user, random, safe_share);
  }
}

void GroupWorkload::send(SimClient& user, Random& random, double safe_share) {
  for (std::size_t count = random.pick({1U, 2U, 10U}); count > 0 && backlog(900) < 100; --count) {
    const std::size_t size =
        random.between(4, random.chance(0.01) ? 80'000 : random.pick({60U, 60U, 3000U}));
    const std::string payload = payload_for(user.client.member().pid, ++user.sent, size);
    const auto guarantee = random.chance(safe_share) ? Guarantee::safe : Guarantee::agreed;
    if (random.chance(0.05)) {
      user.client.send_in_parts(user.group, payload, guarantee);
    } else {
      user.client.send(user.group, payload, guarantee);
    }
  }
}

void GroupWorkload::stop_activity() {
  read();
  for (SimClient& user : users_) user.client.set_slow(false);
}

void GroupWorkload::read() {
  for (SimClient& user : users_) {
    for (;;) {
      const Batch& batch = user.client.receive();
      if (batch.status != Status::ok) break;
      for (const Message& message : batch.messages) on_message(user, message);
      if (batch.view != nullptr) on_view(user, *batch.view);
    }
  }
  users_.remove_if([](const SimClient& user) { return user.client.detached(); });
  expect(groups_.counters().malformed == 0, {static_cast<std::uint32_t>(self_)},
         "is on a node that got a malformed record");
}

void GroupWorkload::on_message(SimClient& user, const Message& message) {
  const Member self = user.client.member();
  const auto number = Reader{message.payload}.get<std::uint32_t>();
  expect(message.payload.size() >= sizeof number &&
             message.text() == payload_for(message.sender.pid, number, message.payload.size()),
         self, "got a damaged message");
  expect(user.members.contains(message.sender), self, "got a message from outside its view");
  // Only a sender's leaving the view excuses a gap.
  const auto [last, first] = user.received.try_emplace(message.sender, number - 1);
  expect(number == ++last->second && (!first || message.sender != self || number == 1), self,
         "got a sender's messages twice, out of order or with a gap");
  user.digest = user.digest * 1'000'003 + std::size_t{message.sender.pid} * 65'537 + number;
}

void GroupWorkload::on_view(SimClient& user, const View& view) {
  const Member self = user.client.member();
  const std::set<Member> members(view.members.begin(), view.members.end());
  const std::string identity = identity_of(view);
  if (!user.view.empty()) {
    for (const Change& change : view.left) {
      expect(user.members.erase(change.member) == 1, self, "saw a stranger leave");
      user.received.erase(change.member);
    }
    for (const Change& change : view.joined) {
      expect(user.members.insert(change.member).second, self, "saw a member join again");
    }
    expect(user.members == members, self, "got a view that does not follow from the last");
    const auto interval = history_.intervals.try_emplace({user.view, identity}, user.digest).first;
    expect(interval->second == user.digest, self,
           "got other messages than a peer between the same two views");
  }
  user.members = members;
  user.view = identity;
  user.digest = 0;
}

void GroupWorkload::count_in(Memberships& memberships) const {
  for (const SimClient& user : users_) memberships[user.group].insert(user.client.member());
}

void GroupWorkload::check_against(const Memberships& memberships) const {
  for (const SimClient& user : users_) {
    const Member self = user.client.member();
    expect(!user.leaving, self, "was never dismissed");
    expect(user.members == memberships.at(user.group), self, "ended in the wrong view");
    const auto own = user.received.find(self);
    expect((own == user.received.end() ? 0 : own->second) == user.sent, self,
           "never got all of its own messages");
  }
}

}  // namespace rondo::sim
