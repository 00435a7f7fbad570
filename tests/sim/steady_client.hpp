#pragma once

#include <fmt/format.h>

#include "tests/engine/groups/memory_client.hpp"
#include "tests/sim/scenario.hpp"

namespace rondo::sim {

// The shipped groups with one client in one group, which notes what the faults of other nodes cost
// it. Messages must be sent steadily, so that a time without any is a pause.
class SteadyClient final : public Workload {
 public:
  SteadyClient(Machine machine, std::size_t nodes, std::uint32_t pid)
      : self_(static_cast<std::uint32_t>(machine)),
        groups_(srp::NodeId{self_}, {.expected_votes = static_cast<std::uint32_t>(nodes)},
                {.nodes = nodes, .memberships_per_node = 2}),
        client_(groups_, {self_, pid, 0}) {
    client_.join("g");
  }

  std::size_t backlog(std::size_t room) override { return groups_.backlog(room); }
  srp::Filled fill(MutableBytes room, srp::Admit admit) override {
    return groups_.fill(room, admit);
  }
  void deliver(const srp::Delivery& delivery) override {
    groups_.deliver(delivery);
    read();
  }
  void release_payloads() override { groups_.release_payloads(); }
  void install(const srp::Configuration& configuration) override {
    groups_.install(configuration);
    read();
  }

  void send(rondo::Guarantee guarantee) {
    if (groups_.backlog(100) < 4) client_.send("g", "x", guarantee);
  }

  // From now on it throws if it loses quorum or sees one of `sound` leave. A time without messages
  // counts as a pause if it is longer than `least_pause`.
  void watch(const Cluster& cluster, const srp::NodeSet& sound, Duration least_pause) {
    cluster_ = &cluster;
    sound_ = sound;
    least_pause_ = least_pause;
    last_message_ = cluster.now();
  }

  // These count a pause that is still going on.
  Duration longest_pause() const { return std::max(longest_pause_, pause_now()); }
  Duration time_paused() const { return time_paused_ + pause_now(); }

 private:
  Duration pause_now() const {
    const Duration gap = cluster_->now() - last_message_;
    return gap > least_pause_ ? gap : 0ns;
  }

  void read() {
    for (const Batch* batch = nullptr; (batch = &client_.receive())->status == Status::ok;) {
      if (cluster_ == nullptr) continue;
      if (batch->view != nullptr) check(*batch->view);
      if (batch->messages.empty()) continue;
      longest_pause_ = longest_pause();
      time_paused_ = time_paused();
      last_message_ = cluster_->now();
    }
  }

  void check(const View& view) const {
    for (const srp::NodeId node : sound_) {
      const auto id = static_cast<std::uint32_t>(node);
      const auto on_it = [&](const Change& change) { return change.member.node == id; };
      if (std::ranges::any_of(view.left, on_it) ||
          std::ranges::count(view.departing, id, &Member::node) > 0) {
        fail(fmt::format("promise 1: sound node {} saw sound node {} leave", self_, id));
      }
    }
    if (!view.quorate) fail(fmt::format("promise 1: sound node {} lost quorum", self_));
  }

  std::uint32_t self_;
  engine::Groups groups_;
  test::MemoryClient client_;

  const Cluster* cluster_ = nullptr;  // Null until it watches.
  srp::NodeSet sound_;
  Duration least_pause_{};
  Instant last_message_;
  Duration longest_pause_{};
  Duration time_paused_{};
};

}  // namespace rondo::sim
