// The order of the token core's steps, with ports in memory and a clock that the test moves.

#include "engine/runtime/token_core.hpp"

#include <deque>

#include "engine/hub/listener.hpp"
#include "engine/runtime/plan.hpp"
#include "tests/engine/runtime/loopback.hpp"

namespace rondo::engine {
namespace {

using Frame = std::vector<std::byte>;

// One end of a cable between two nodes.
class MemoryPort final : public drivers::Port {
 public:
  std::span<const drivers::Datagram> receive() override {
    if (arrived.empty()) return {};
    current_ = std::move(arrived.front());
    arrived.pop_front();
    burst_ = {peer->address, current_};
    return {&burst_, 1};
  }
  void send(std::span<const drivers::Endpoint> /*destinations*/, Bytes payload) override {
    if (on_send) on_send();
    gathered_.emplace_back(payload.begin(), payload.end());
  }
  void flush() override {
    if (on_flush && !gathered_.empty()) on_flush();
    for (Frame& frame : gathered_) peer->arrived.push_back(std::move(frame));
    gathered_.clear();
  }
  std::size_t room() const override { return 1000; }
  void maintain(drivers::Time /*now*/) override { ++times_maintained; }
  bool link_up() const override { return true; }
  int wait_fd() const override { return -1; }
  bool prepare_wait() override { return true; }
  drivers::PortCounters counters() const override { return {}; }

  drivers::Endpoint address;
  MemoryPort* peer = nullptr;
  std::deque<Frame> arrived;
  std::function<void()> on_send;
  std::function<void()> on_flush;
  int times_maintained = 0;

 private:
  std::vector<Frame> gathered_;
  Frame current_;
  drivers::Datagram burst_;
};

struct CoreInMemory {
  CoreInMemory(const Plan& plan, Instant now)
      : envelope({plan.cluster, plan.self, srp::Incarnation{7}}, plan.node.datagram_max, nullptr),
        buffers(plan.node.datagram_max, 1),
        hub({.node = plan.self}),
        core({{ports.data(), &ports[1]}, buffers, envelope, hub, *recorder}, plan.node,
             {srp::RingSeq{4}, srp::RingSeq{1'000'000}}, now) {
    for (const NetworkPlan& network : plan.networks) ports[network.number].address = network.local;
  }

  std::array<MemoryPort, 2> ports;
  Envelope envelope;
  drivers::SendBuffers buffers;
  Hub hub;
  Listener listener{hub, {}};
  std::shared_ptr<FlightRecorder> recorder = make_recorder("", srp::NodeId{1});
  Session session{listener.connect(false).release(), {}};
  TokenCore core;
};

class TokenCoreTurns : public Loopback {
 protected:
  void form(const Config::Rrp& rrp = {.mode = Config::RrpMode::active}) {
    for (const std::uint32_t node : {1U, 2U}) {
      Config config = config_of(node);
      config.rrp = rrp;
      (node == 1 ? a_ : b_) = std::make_unique<CoreInMemory>(make_plan({config}), now_);
    }
    for (const std::size_t network : {0U, 1U}) {
      a_->ports[network].peer = &b_->ports[network];
      b_->ports[network].peer = &a_->ports[network];
    }
    ASSERT_EQ(b_->session.join("g"), Status::ok);
    for (const Instant formed = now_ + 2s; now_ < formed; now_ += 1ms) rotate();
    while (b_->session.receive(no_wait).status == Status::ok) continue;

    // These wake the token, and teach B that an answer is worth waiting for.
    for (int question = 0; question < 20; ++question) {
      ASSERT_EQ(a_->session.send("g", "question"), Status::ok);
      settle(*a_);
      turn(*b_);
      ASSERT_EQ(b_->session.send("g", "answer"), Status::ok);
      settle(*b_);
    }
    rotate();
    ASSERT_EQ(b_->session.receive(no_wait).messages.size(), 40U);
    // The token now waits at A, unread.
    ASSERT_GE(a_->ports[0].arrived.size() + a_->ports[1].arrived.size(), 1U);
  }

  void turn(CoreInMemory& node) { node.core.turn(now_ += 1us); }
  // Long enough for it to read all that has come, and to stop waiting for an answer.
  void settle(CoreInMemory& node) {
    for (int turns = 0; turns < 40; ++turns) turn(node);
  }
  void rotate() { settle(*a_), settle(*b_); }

  void send_question_to_b() {
    ASSERT_EQ(a_->session.send("g", "question"), Status::ok);
    settle(*a_);
    ASSERT_EQ(b_->ports[0].arrived.size(), 1U);
    ASSERT_EQ(b_->ports[1].arrived.size(), 1U);
  }

  Instant now_{1h};
  std::unique_ptr<CoreInMemory> a_;
  std::unique_ptr<CoreInMemory> b_;
};

TEST_F(TokenCoreTurns, AnAnswerLeavesBeforeTheQuestionsCopyIsRead) {
  ASSERT_NO_FATAL_FAILURE(form());
  ASSERT_NO_FATAL_FAILURE(send_question_to_b());
  turn(*b_);
  ASSERT_EQ(b_->session.receive(no_wait).messages.size(), 1U);
  ASSERT_EQ(b_->session.send("g", "answer"), Status::ok);
  turn(*b_);
  EXPECT_EQ(b_->hub.backlog(1000), 0U);
  EXPECT_FALSE(a_->ports[0].arrived.empty());
  EXPECT_EQ(b_->ports[1].arrived.size(), 1U);
  turn(*b_);
  EXPECT_TRUE(b_->ports[1].arrived.empty());
}

TEST_F(TokenCoreTurns, TurnsThatFindNoWorkStillKeepTheNodesDeadline) {
  ASSERT_NO_FATAL_FAILURE(form());
  ASSERT_NO_FATAL_FAILURE(send_question_to_b());
  turn(*b_);
  const Instant delivered = now_;
  while (a_->ports[0].arrived.empty() && now_ < delivered + 1ms) turn(*b_);
  EXPECT_EQ(now_ - delivered, Linger::longest);
}

TEST_F(TokenCoreTurns, AnAnswerThatIsFoundJustBeforeAWaitLeavesInTheNextTurn) {
  ASSERT_NO_FATAL_FAILURE(form());
  ASSERT_NO_FATAL_FAILURE(send_question_to_b());
  for (int turns = 0; turns < 5; ++turns) turn(*b_);
  ASSERT_EQ(b_->session.send("g", "answer"), Status::ok);
  ASSERT_FALSE(b_->core.begin_wait(now_, 1ms));
  ASSERT_EQ(b_->hub.backlog(1000), 1U);
  turn(*b_);
  EXPECT_EQ(b_->hub.backlog(1000), 0U);
}

TEST_F(TokenCoreTurns, PeersAreToldOfACommandInTheNextTurn) {
  ASSERT_NO_FATAL_FAILURE(form());
  now_ += 10us;
  turn(*b_);
  ASSERT_TRUE(b_->core.post([](TokenCore& core) { core.set_enabled(1, false); }));
  turn(*b_);
  const std::size_t sent = a_->ports[0].arrived.size();
  turn(*b_);
  EXPECT_EQ(a_->ports[0].arrived.size(), sent + 1);
}

TEST_F(TokenCoreTurns, AStrictTokenWaitsForItsCopy) {
  ASSERT_NO_FATAL_FAILURE(
      form({.mode = Config::RrpMode::active, .token_wait = Config::TokenWait::strict}));
  turn(*a_);
  EXPECT_TRUE(a_->ports[1].arrived.empty());
  EXPECT_EQ(b_->ports[0].arrived.size(), 1U);
}

TEST_F(TokenCoreTurns, APassiveRingReadsEveryNetworkBeforeTheVisit) {
  ASSERT_NO_FATAL_FAILURE(form({.mode = Config::RrpMode::passive}));
  for (int i = 0; i < 8; ++i) ASSERT_EQ(a_->session.send("g", std::string(1000, 'x')), Status::ok);
  settle(*a_);
  turn(*b_);
  EXPECT_EQ(b_->session.receive(no_wait).messages.size(), 8U);
}

TEST_F(TokenCoreTurns, ACopyThatWasLeftUnreadDoesNotLengthenTheWaitForALostOne) {
  ASSERT_NO_FATAL_FAILURE(form());
  ASSERT_NO_FATAL_FAILURE(send_question_to_b());
  turn(*b_);
  now_ += 1ms;  // The host is away.
  settle(*b_);

  // B now gets one copy of a token that has overtaken a message.
  ASSERT_EQ(a_->session.send("g", std::string(1340, 'x')), Status::ok);
  settle(*a_);
  ASSERT_EQ(b_->ports[0].arrived.size(), 2U);
  b_->ports[0].arrived.pop_front();
  b_->ports[1].arrived.clear();
  settle(*b_);
  settle(*b_);
  EXPECT_FALSE(a_->ports[0].arrived.empty());
}

TEST_F(TokenCoreTurns, NoNetworkIsStarvedByATokenThatIsThereOnEveryTurn) {
  ASSERT_NO_FATAL_FAILURE(form());
  std::size_t most_unread = 0;
  for (int rotation = 0; rotation < 20; ++rotation) {
    turn(*a_);
    most_unread = std::max(most_unread, a_->ports[1].arrived.size());
    settle(*b_);
  }
  EXPECT_EQ(most_unread, 2U);
}

TEST_F(TokenCoreTurns, AllNetworksAreReadBeforeATimerIsJudged) {
  ASSERT_NO_FATAL_FAILURE(form());
  now_ += 1s;
  turn(*a_);
  EXPECT_TRUE(a_->ports[1].arrived.empty());
}

TEST_F(TokenCoreTurns, AVisitSendsWhileItPacksAndFlushesBeforeItDelivers) {
  ASSERT_NO_FATAL_FAILURE(form());
  for (int i = 0; i < 150; ++i)
    ASSERT_EQ(a_->session.send("g", std::string(1000, 'x')), Status::ok);
  const std::uint64_t delivered_before = a_->hub.groups().counters().messages_delivered;
  std::vector<std::size_t> backlog_at_sends;
  std::vector<std::uint64_t> delivered_at_flushes;
  a_->ports[0].on_send = [&] { backlog_at_sends.push_back(a_->hub.backlog(1400)); };
  a_->ports[0].on_flush = [&] {
    delivered_at_flushes.push_back(a_->hub.groups().counters().messages_delivered -
                                   delivered_before);
  };
  turn(*a_);
  ASSERT_FALSE(backlog_at_sends.empty());
  EXPECT_GT(backlog_at_sends.front(), 50U);
  EXPECT_EQ(backlog_at_sends.back(), 0U);
  EXPECT_EQ(delivered_at_flushes, std::vector<std::uint64_t>{0});
  EXPECT_EQ(a_->hub.groups().counters().messages_delivered - delivered_before, 150U);
}

TEST_F(TokenCoreTurns, PortsAreMaintainedOnATimerAndAfterAWaitOrAReload) {
  ASSERT_NO_FATAL_FAILURE(form());
  int& times = a_->ports[0].times_maintained = 0;
  now_ += 10us;
  turn(*a_);
  turn(*a_);
  EXPECT_EQ(times, 1);
  a_->core.begin_wait(now_, 1ms);
  a_->core.end_wait(false, false);
  turn(*a_);
  EXPECT_EQ(times, 2);
  a_->core.reconfigure(make_plan({config_of(1)}).node);
  turn(*a_);
  EXPECT_EQ(times, 3);
}

}  // namespace
}  // namespace rondo::engine
