#pragma once

#include <atomic>
#include <thread>

#include <gmock/gmock.h>
#include <poll.h>

#include "engine/hub/hub.hpp"
#include "engine/hub/listener.hpp"
#include "tests/engine/groups/scripted_ring.hpp"
#include "tests/temp_folder.hpp"

namespace rondo::test {

inline constexpr Timeout patience = std::chrono::seconds{30};

inline bool readable(int fd, Timeout timeout = no_wait) {
  return engine::wait_on(fd, POLLIN, timeout) != 0;
}

// All that has arrived; the last line is the reason, if the session is over.
inline Lines heard(Session& session) {
  Lines lines;
  for (;;) {
    const Batch& batch = session.receive(no_wait);
    transcribe(batch, lines);
    if (is_final(batch.status)) lines.emplace_back(describe(batch.status));
    if (batch.status != Status::ok) return lines;
  }
}

// A real hub and listener on a ring of one, turned by the test's own thread on virtual time.
class Rig {
 public:
  explicit Rig(engine::ListenerSettings settings = {}, const engine::QuorumSettings& quorum = {})
      : hub({.node = srp::NodeId{1}, .quorum = quorum}), listener(hub, std::move(settings)) {
    ring.boot(1, hub);
    ring.form({1});
    settle();
  }

  bool turn() {
    bool worked = hub.poll(now);
    worked |= ring.rotate();
    return hub.flush() || worked;
  }
  // As the loop of a token core that would then sleep.
  void settle() {
    do {
      listener.poll();
      hub.woke(readable(hub.descriptor()));
      while (turn()) {
      }
    } while (!hub.prepare_to_sleep() || readable(listener.descriptor()));
  }

  Session connect(const SessionOptions& options = {}) {
    return {listener.connect(options.cluster_events).release(), options};
  }
  Session member(std::string_view group = "g") {
    Session session = connect();
    EXPECT_EQ(session.join(group), Status::ok);
    settle();
    heard(session);
    return session;
  }

  Instant now{1s};
  engine::Hub hub;
  engine::Listener listener;
  ScriptedRing<engine::Hub> ring;
};

// Gives a rig a token core and a control plane. The core sleeps whenever it may, and has no
// timeout to rescue a lost wake-up.
class Threads {
 public:
  explicit Threads(Rig& rig)
      : rig_(rig), core_([this] { run_core(); }), control_([this] { run_control(); }) {}
  Threads(const Threads&) = delete;
  ~Threads() {
    stop_ = true;
    engine::send_byte(alarm_.first.get());
  }

 private:
  bool sleep_on(int fd, Timeout timeout) const {
    std::array<pollfd, 2> watched{{{fd, POLLIN, 0}, {alarm_.second.get(), POLLIN, 0}}};
    ::poll(watched.data(), watched.size(), timeout == forever ? -1 : 1);
    return watched[0].revents != 0;
  }
  void run_core() {
    rig_.hub.woke(true);
    while (!stop_) {
      rig_.now += 1us;
      if (rig_.turn() || !rig_.hub.prepare_to_sleep()) continue;
      const Timeout timeout = rig_.hub.next_deadline() == never ? forever : 1ms;
      rig_.hub.woke(sleep_on(rig_.hub.descriptor(), timeout));
    }
  }
  void run_control() {
    while (!stop_) {
      if (sleep_on(rig_.listener.descriptor(), forever)) rig_.listener.poll();
    }
  }

  Rig& rig_;
  std::atomic<bool> stop_{false};
  std::pair<engine::OwnedFd, engine::OwnedFd> alarm_ = engine::make_socket_pair();
  std::jthread core_;
  std::jthread control_;
};

}  // namespace rondo::test
