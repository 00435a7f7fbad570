#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include <poll.h>

#include "drivers/port.hpp"
#include "engine/hub/hub.hpp"
#include "engine/node/node.hpp"
#include "engine/runtime/command_queue.hpp"
#include "engine/runtime/event_fd.hpp"
#include "engine/runtime/ports.hpp"
#include "engine/services/host.hpp"
#include "engine/telemetry/flight_recorder.hpp"

namespace rondo::engine {

// What a reload changes on the token core.
struct Update {
  NodeSettings node;
  ReaderTimeouts timeouts;
  QuorumSettings quorum;
  std::unique_ptr<Keyring> keys;  // Null in the clear. The core leaves the old ones here.
};

// Ports, protocol and clients, joined in one duty cycle. Once constructed it never allocates, locks
// or logs, and it waits only in sleep().
class TokenCore {
 public:
  using Commands = CommandQueue<TokenCore&>;

  // All of which outlive the core.
  struct Parts {
    const PerNetwork<drivers::Port*>& ports;
    drivers::SendBuffers& send_buffers;
    Envelope& envelope;
    Hub& hub;
    FlightRecorder& recorder;
  };
  TokenCore(const Parts& parts, const NodeSettings& settings, const RingSeqLease& lease,
            Instant now);

  // What a core with nothing to do waits for.
  struct Wait {
    timespec time_left(Instant now) const { return {0, (until - now).count()}; }

    Instant until;
    std::array<pollfd, 2 + rrp::max_networks> sources{};  // Skip one that is negative.
    std::size_t count = 0;
  };

  // For any thread.
  [[nodiscard]] std::optional<Commands::Ticket> post(Commands::CoreCommand command);
  bool done(Commands::Ticket ticket) const { return commands_.done(ticket); }
  // The first timeout holds.
  void request_stop(Duration timeout);
  // Signalled when there is a new record in the recorder, a new ceiling_wanted() or a new
  // quorum_memory().
  const EventFd& records_ready() const { return records_ready_; }
  // Nothing if the core is held up in the middle of publish().
  std::optional<Snapshot> published() const { return published_.load_with_retries(); }
  srp::RingSeq ceiling_wanted() const { return ceiling_wanted_.load(); }
  QuorumMemory quorum_memory() const { return quorum_memory_.load(); }

  // For one other thread. When the descriptor is readable, take news until there is none.
  int news_descriptor() const { return news_ready_.descriptor(); }
  std::optional<QuorumNews> take_news();

  // For the core's own thread. turn() is true if there was work; it does nothing once stopped().
  bool turn(Instant now);
  // The token is circulating, so work is microseconds away.
  bool expecting() const { return !node_.idle(); }
  // Until there is work, or for at most `poll_interval` if some port cannot announce its work.
  void sleep(Instant now, Duration poll_interval);
  // The two halves of that, for a caller that does the waiting. It gets nothing if there is work.
  std::optional<Wait> begin_wait(Instant now, Duration poll_interval);
  void end_wait(bool clients_called, bool commands_came);
  bool stopped() const { return phase_ >= Lifecycle::stopped; }
  bool stopped_cleanly() const { return phase_ == Lifecycle::stopped; }

  // For commands.
  void reserved(srp::RingSeq ceiling) { node_.reserved(ceiling); }
  void set_enabled(std::size_t network, bool enabled) { node_.set_enabled(network, enabled, now_); }
  void evict(Member member) { hub_.evict(member); }
  void submit(const NodeCommand& command) { hub_.submit(command); }
  void call_device(const DeviceCall& call) { hub_.call_device(call); }
  void apply(Update& update);
  void reconfigure(const NodeSettings& settings);
  void publish();

  // For the node, whose host this is and whose application it passes on to the hub.
  class NodeHost {
   public:
    explicit NodeHost(TokenCore& core) : core_(core), hub_(core.hub_) {}

    MutableBytes send_buffer() { return core_.send_buffers_.next(); }
    bool shares_send_buffers() const { return core_.send_buffers_.shared(); }
    void transmit(std::size_t network, std::span<const drivers::Endpoint> destinations,
                  Bytes datagram);
    void transmit(std::size_t network, std::span<const drivers::Endpoint> destinations,
                  WrappedBurst datagrams);
    void flush() { core_.flush_ports(); }
    std::size_t room(std::size_t network) const { return core_.ports_[network]->room(); }
    void reserve(srp::RingSeq ceiling);
    void note(const Event& event);

    std::size_t backlog(std::size_t room) { return hub_.backlog(room); }
    srp::Filled fill(MutableBytes room, srp::Admit admit) { return hub_.fill(room, admit); }
    void deliver(const srp::Delivery& delivery) { hub_.deliver(delivery); }
    void release_payloads() { hub_.release_payloads(); }
    void install(const srp::Configuration& configuration);

   private:
    TokenCore& core_;
    Hub& hub_;
  };

 private:
  void maintain_ports();
  bool receive();
  void flush_ports();
  void advance_stop();
  void enter(Lifecycle phase);
  void record(const RecordedEvent& what);
  void record_repairs();
  void send_news();

  const PerNetwork<drivers::Port*> ports_;
  // It only grows, since a port must be maintained to let go of its device.
  rrp::NetworkSet networks_;
  drivers::SendBuffers& send_buffers_;
  Envelope& envelope_;
  Hub& hub_;
  FlightRecorder& recorder_;

  Commands commands_;
  EventFd doorbell_;
  EventFd records_ready_;
  std::atomic<srp::RingSeq> ceiling_wanted_{};
  std::atomic<QuorumMemory> quorum_memory_;
  static_assert(std::atomic<QuorumMemory>::is_always_lock_free);
  std::atomic<Duration> stop_timeout_{};  // Zero until a stop is requested.

  Instant now_;
  Instant next_maintenance_ = long_ago;
  // Until then a turn that finds no work leaves the node alone, and so finds the next frame sooner.
  Instant node_due_ = long_ago;
  Instant next_publish_ = long_ago;
  Instant next_repairs_ = long_ago;
  Instant give_up_ = never;
  Lifecycle phase_ = Lifecycle::started;
  bool transmitted_ = false;
  bool has_records_ = false;
  srp::Counters repaired_;  // As of the last Repairs.
  Snapshot snapshot_;
  Seqlock<Snapshot> published_;
  std::uint64_t news_revision_ = 0;
  EventFd news_ready_;
  SpscQueue<QuorumNews, 32> news_;

  NodeHost node_host_{*this};
  Node<NodeHost, NodeHost> node_;
};

}  // namespace rondo::engine
