// Makes each call of release 1's C++ client once, and checks each field that it gets back.

#include <algorithm>
#include <iostream>

#include <poll.h>
#include <rondo/session.hpp>
#include <unistd.h>

#include "require.h"

namespace {

using rondo::Status;

template <class Wanted>
const rondo::Batch& await(rondo::Session& session, Wanted wanted) {
  for (;;) {
    const rondo::Batch& batch = session.receive(std::chrono::minutes{1}, 1);
    REQUIRE(batch.status == Status::ok);
    if (wanted(batch)) return batch;
  }
}

const rondo::View& next_view(rondo::Session& session) {
  return *await(session, [](const auto& batch) { return batch.view != nullptr; }).view;
}

const rondo::Message& next_message(rondo::Session& session) {
  return await(session, [](const auto& batch) { return !batch.messages.empty(); }).messages[0];
}

void connect_to_nothing() {
  try {
    const rondo::Session session({.socket = "/nonexistent/rondo.sock"});
    REQUIRE(false);
  } catch (const rondo::ConnectError& error) {
    REQUIRE(error.code() == std::errc::connection_refused);
  }
}

void join(rondo::Session& session) {
  const rondo::Member self = session.self();
  REQUIRE(self.node == 1 && self.pid == static_cast<std::uint32_t>(getpid()));
  const rondo::Cluster& cluster =
      *await(session, [](const auto& batch) { return batch.cluster != nullptr; }).cluster;
  const rondo::RingId ring = cluster.ring;
  REQUIRE(cluster.quorate && !cluster.transitional && cluster.nodes.size() == 1);
  REQUIRE(ring.representative == 1 && session.quorate());

  REQUIRE(session.join("g") == Status::ok);
  REQUIRE(session.join("g") == Status::already_joined);
  const rondo::View& view = next_view(session);
  REQUIRE(view.group == "g" && view.ring == ring && view.quorate && !view.transitional);
  REQUIRE(view.members.size() == 1 && view.members[0] == self && view.departing.empty());
  REQUIRE(view.left.empty() && view.joined[0] == (rondo::Change{self, rondo::Cause::joined}));
  const std::vector<rondo::Membership> all = rondo::list_groups();
  REQUIRE(all.size() == 1 && all[0].group == "g" && all[0].member == self);
}

void send(rondo::Session& session) {
  REQUIRE(session.send("g", "small", rondo::Guarantee::safe) == Status::ok);
  pollfd readable{session.descriptor(), POLLIN, 0};
  REQUIRE(poll(&readable, 1, 60'000) == 1);
  const rondo::Message& message = next_message(session);
  REQUIRE(message.group == "g" && message.text() == "small" && message.sender == session.self());
  REQUIRE(message.guarantee == rondo::Guarantee::safe);

  std::span<std::byte> buffer;
  REQUIRE(session.claim("g", 200'000, buffer) == Status::ok);
  std::ranges::fill(buffer, std::byte{'x'});
  REQUIRE(session.commit(100'000) == Status::ok);
  REQUIRE(next_message(session).text() == std::string(100'000, 'x'));
  REQUIRE(session.commit(1) == Status::not_claimed);
}

// To a group with no reader, and more than the queue holds.
void flood(rondo::Session& session) {
  const std::string payload(4000, 'f');
  for (int sent = 0; sent < 5000;) {
    const Status status = session.send("nobody", payload);
    REQUIRE(status == Status::ok || session.wait_for_room(std::chrono::minutes{1}) == Status::ok);
    sent += status == Status::ok ? 1 : 0;
  }
  REQUIRE(session.flush(std::chrono::minutes{1}) == Status::ok);
}

}  // namespace

int main() {
  connect_to_nothing();
  rondo::Session session(
      {.socket = "", .require_quorum = true, .cluster_events = true, .spin = rondo::no_wait});
  join(session);
  send(session);
  flood(session);
  REQUIRE(session.leave("g") == Status::ok);
  REQUIRE(describe(next_view(session).left[0].cause) == "left");
  REQUIRE(!describe(Status::full).empty() && is_final(Status::daemon_lost));
  std::cout << "done\n";
}
