#pragma once

// The token core's side of all the local clients. It polls their queues for the groups, wakes those
// that have been given something, and watches the slow ones. Once constructed it belongs to the
// token core, and a Listener feeds it from the control plane. A turn of the loop is:
//
//   hub.poll(now); receive...; node.poll(now); hub.flush();
//   if (idle && hub.prepare_to_sleep()) { ppoll(hub.descriptor(), ...); hub.woke(readable); }

#include "engine/groups/groups.hpp"
#include "engine/hub/control_queues.hpp"
#include "engine/hub/table_memory.hpp"
#include "srp/time.hpp"

namespace rondo::engine {

struct HubSettings {
  srp::NodeId node = srp::NodeId::nobody;
  std::size_t payload_max = 1500;  // No less than any node's fill() room; sizes the queues.
  ReaderTimeouts timeouts;
  QuorumSettings quorum;
  QuorumMemory remembered;
};

class Hub {
 public:
  explicit Hub(const HubSettings& settings);

  std::size_t backlog(std::size_t room) const { return groups_.backlog(room); }
  srp::Filled fill(MutableBytes room, srp::Admit admit) {
    if (!std::exchange(clock_read_, true)) groups_.set_time(std::chrono::system_clock::now());
    return groups_.fill(room, admit);
  }
  void deliver(const srp::Delivery& delivery);
  void release_payloads() { groups_.release_payloads(); }
  void install(const srp::Configuration& configuration);

  // Looks for new clients, new messages and stuck readers. True if it found anything.
  bool poll(Instant now);
  // Wakes the clients that sleep and have been given something. True if any was given something.
  bool flush();
  Instant next_deadline() const;

  // False if there is work after all; otherwise descriptor() turns readable when there is, and
  // woke() must follow the sleep.
  bool prepare_to_sleep();
  int descriptor() const { return control_queues_.doorbells.get(); }
  void woke(bool descriptor_readable);

  void reconfigure(const ReaderTimeouts& timeouts, const QuorumSettings& quorum);
  void announce(const RingHealth& health);
  void evict(Member member);
  void call_device(const DeviceCall& call) { groups_.call_device(call); }
  void submit(const NodeCommand& command) { groups_.submit(command); }

  // Takes no more from any client, sends what they have committed, and ends their sessions.
  void stop();
  bool stopped() const { return stopping_ && all_.empty() && groups_.quorum().has_left(); }

  const Groups& groups() const { return groups_; }

  ControlQueues& control_queues() { return control_queues_; }  // For the listener.

 private:
  bool run_commands();
  void attach(Channel& channel);
  void retire(Channel& channel);
  bool poll_channel(Channel& channel);
  bool poll_active();
  bool sweep_parked();
  bool answer_doorbells();
  void activate(Channel& channel);
  bool watch_slow_readers();
  void follow_up();
  void review(Channel& channel);

  ControlQueues control_queues_;
  TableMemory table_memory_;
  Groups groups_;
  ReaderTimeouts timeouts_;
  Instant now_ = long_ago;
  bool clock_read_ = false;  // The wall clock, in this turn.
  bool stopping_ = false;

  Worklist worklist_;
  std::array<Channel*, max_clients> by_slot_{};
  std::vector<Channel*> all_;
  // Looked at on every turn. The rest are parked: their doorbells stay armed for a core that
  // sleeps, and one that does not looks in on them every few turns.
  std::vector<Channel*> active_;
  std::size_t sweep_ = 0;
  std::vector<Channel*> slow_;
};

static_assert(srp::Application<Hub>);

}  // namespace rondo::engine
