#include "tests/sim/group_workload.hpp"

#include <stdexcept>

#include <fmt/format.h>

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
      nodes_(nodes),
      history_(history),
      groups_(self, {.expected_votes = static_cast<std::uint32_t>(nodes)},
              {.nodes = nodes, .memberships_per_node = 12, .departures_per_record = 1}) {}

void GroupWorkload::deliver(const srp::Delivery& delivery) {
  groups_.deliver(delivery);
  read(delivery.guarantee);
}

void GroupWorkload::install(const srp::Configuration& configuration) {
  groups_.install(configuration);
  ring_size_ = configuration.members.size();
  read(srp::Guarantee::agreed);
}

void GroupWorkload::add_client(Random& random) {
  std::uint32_t pid = ++history_.last_pid;
  const auto slot_taken = [&](const SimClient& user) {
    return user.client.slot() == engine::slot_of(pid);
  };
  while (std::ranges::any_of(users_, slot_taken)) pid = ++history_.last_pid;
  SimClient& user =
      users_.emplace_back(groups_, Member{static_cast<std::uint32_t>(self_), pid, pid});
  for (std::size_t count = random.pick({1U, 1U, 2U, 3U}); count > 0; --count) {
    const char* group = random.pick({"orders", "orders", "calls", "alarms"});
    if (user.groups.try_emplace(group).second) user.client.join(group);
  }
}

void GroupWorkload::act(Random& random, double safe_share) {
  if (users_.empty() || (users_.size() < 4 && random.chance(0.15))) add_client(random);
  SimClient& user = *std::next(users_.begin(), static_cast<long>(random.below(users_.size())));
  if (user.leaving) return;
  const std::string& group =
      std::next(user.groups.begin(), static_cast<long>(random.below(user.groups.size())))->first;
  if (user.client.evicted() || random.chance(0.05)) {
    user.leaving = true;
    if (random.chance(0.5)) user.client.leave(group);
    user.client.exit();
  } else if (random.chance(0.15)) {
    user.client.set_slow(random.chance(0.3));
    user.client.set_skipping(random.chance(0.1));
    if (random.chance(0.5)) user.client.report_read(random.between(1, 4000));
  } else if (const auto& members = user.groups[group].members; random.chance(0.01)) {
    if (!members.empty()) groups_.evict(*members.rbegin());
  } else {
    for (std::size_t count = random.pick({1U, 2U, 10U}); count > 0 && backlog(900) < 100; --count) {
      send(user, group, random, safe_share);
    }
  }
}

// A safe message has an odd size, so that its readers know what was asked for.
void GroupWorkload::send(SimClient& user, const std::string& group, Random& random,
                         double safe_share) {
  const bool safe = random.chance(safe_share);
  const std::size_t most = random.chance(0.01) ? 40'000 : random.pick({30U, 30U, 1500U});
  const std::string payload = payload_for(user.client.member().pid, ++user.groups[group].sent,
                                          2 * random.between(2, most) + (safe ? 1 : 0));
  const auto guarantee = safe ? Guarantee::safe : Guarantee::agreed;
  if (random.chance(0.05)) {
    user.client.send_in_parts(group, payload, guarantee);
  } else {
    user.client.send(group, payload, guarantee);
  }
}

void GroupWorkload::stop_activity() {
  for (SimClient& user : users_) {
    user.client.set_slow(false);
    user.client.set_skipping(false);
  }
  read(srp::Guarantee::agreed);
}

bool GroupWorkload::slow_down_a_reader() {
  if (users_.empty()) return false;
  users_.front().held_back = true;
  users_.front().client.set_slow(true);
  return true;
}

void GroupWorkload::release_the_reader() {
  users_.front().held_back = false;
  users_.front().client.set_slow(false);
}

void GroupWorkload::send_to_every_group(Random& random) {
  for (SimClient& user : users_) {
    for (const auto& [group, subscription] : user.groups) send(user, group, random, 0);
  }
}

// `carried_as` is the guarantee of the packet that has just been delivered.
void GroupWorkload::read(srp::Guarantee carried_as) {
  for (SimClient& user : users_) {
    for (;;) {
      const Batch& batch = user.client.receive();
      if (batch.status != Status::ok) break;
      for (const Message& message : batch.messages) {
        on_message(user, message, carried_as);
        on_stamp(user, message, batch.stamps[&message - batch.messages.data()]);
      }
      if (batch.gap != nullptr) on_gap(user, *batch.gap);
      if (batch.view != nullptr) on_view(user, *batch.view);
    }
  }
  users_.remove_if([](const SimClient& user) { return user.client.detached(); });
  expect(groups_.counters().malformed == 0, {static_cast<std::uint32_t>(self_)},
         "is on a node that got a malformed record");
  check_quorum();
}

// So no two configurations with no node in common can both have it.
void GroupWorkload::check_quorum() const {
  expect(!groups_.quorate() || 2 * ring_size_ > nodes_, {static_cast<std::uint32_t>(self_)},
         "is on a node that has quorum without a majority");
}

void GroupWorkload::on_message(SimClient& user, const Message& message, srp::Guarantee carried_as) {
  const Member self = user.client.member();
  Subscription& group = user.groups.at(std::string{message.group});
  const auto number = Reader{message.payload}.get<std::uint32_t>();
  expect(message.payload.size() >= sizeof number &&
             message.text() == payload_for(message.sender.pid, number, message.payload.size()),
         self, "got a damaged message");
  // The checker shows that a safe packet is held by every member. It then holds all before it too.
  const bool safe = message.payload.size() % 2 == 1;
  expect(safe == (message.guarantee == Guarantee::safe), self, "got the wrong guarantee");
  expect(!safe || carried_as == srp::Guarantee::safe, self,
         "got a safe message before it was safe");
  expect(!user.held_back, self, "was sent a message while every node knew it to be slow");
  expect(group.members.contains(message.sender), self, "got a message from outside its view");
  // Only a sender's leaving the view excuses a gap, or the notice of one.
  const auto [last, first] = group.received.try_emplace(message.sender, number - 1);
  const bool excused = group.may_have_missed.erase(message.sender) > 0;
  if (excused) last->second = std::max(last->second, number - 1);
  expect(number == ++last->second && (!first || message.sender != self || number == 1 || excused),
         self, "got a sender's messages twice, out of order or with a gap");
  group.digest = group.digest * 1'000'003 + std::size_t{message.sender.pid} * 65'537 + number;
}

void GroupWorkload::on_stamp(SimClient& user, const Message& message, const Stamp& stamp) {
  const Member self = user.client.member();
  const std::size_t key = std::hash<std::string_view>{}(message.group) +
                          (std::size_t{message.sender.pid} << 32) +
                          Reader{message.payload}.get<std::uint32_t>();
  expect(history_.stamps.try_emplace(key, stamp).first->second == stamp, self,
         "got another stamp than a peer for the same message");
  expect(std::exchange(user.position, stamp.position) < stamp.position, self,
         "got a position that does not rise");
  expect(!user.client.due.empty() && user.client.due.front() == stamp.position, self,
         "missed a message and was not told");
  user.client.due.pop_front();
}

void GroupWorkload::on_gap(SimClient& user, const Gap& gap) {
  std::deque<Position>& due = user.client.due;
  expect(gap.after == user.position && gap.messages <= due.size() && gap.first == due.front() &&
             gap.last == due[gap.messages - 1],
         user.client.member(), "was told of another gap than it had");
  due.erase(due.begin(), due.begin() + static_cast<long>(gap.messages));
  for (auto& [name, group] : user.groups) {
    group.has_gap = true;
    group.may_have_missed = group.members;
  }
}

void GroupWorkload::on_view(SimClient& user, const View& view) {
  const Member self = user.client.member();
  Subscription& group = user.groups.at(std::string{view.group});
  const std::set<Member> members(view.members.begin(), view.members.end());
  const std::string identity = identity_of(view);
  if (!group.view.empty()) {
    for (const Change& change : view.left) {
      expect(group.members.erase(change.member) == 1, self, "saw a stranger leave");
      group.received.erase(change.member);
    }
    for (const Change& change : view.joined) {
      expect(group.members.insert(change.member).second, self, "saw a member join again");
    }
    expect(group.members == members, self, "got a view that does not follow from the last");
  }
  if (!std::exchange(group.has_gap, false) && !group.view.empty()) {
    const auto interval =
        history_.intervals.try_emplace({group.view, identity}, group.digest).first;
    expect(interval->second == group.digest, self,
           "got other messages than a peer between the same two views");
  }
  group.members = members;
  group.view = identity;
  group.digest = 0;
}

void GroupWorkload::count_in(Memberships& memberships) const {
  for (const SimClient& user : users_) {
    for (const auto& [name, group] : user.groups) memberships[name].insert(user.client.member());
  }
}

void GroupWorkload::check_against(const Memberships& memberships) const {
  expect(groups_.quorate(), {static_cast<std::uint32_t>(self_)}, "has no quorum in a whole ring");
  for (const SimClient& user : users_) {
    const Member self = user.client.member();
    expect(!user.leaving, self, "was never dismissed");
    expect(user.client.due.empty(), self, "was never told of a gap");
    for (const auto& [name, group] : user.groups) {
      expect(group.members == memberships.at(name), self, "ended in the wrong view");
      const auto own = group.received.find(self);
      expect((own == group.received.end() ? 0 : own->second) == group.sent ||
                 group.may_have_missed.contains(self),
             self, "never got all of its own messages");
    }
  }
}

}  // namespace rondo::sim
