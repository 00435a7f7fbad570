#include "engine/runtime/token_core.hpp"

#include <utility>

namespace rondo::engine {
namespace {

// Bursts taken from each network before the token gets its turn, however much more is waiting.
constexpr int bursts_per_turn = 16;
// Many turns of a busy core, but less than a yield in which a poller has made room.
constexpr Duration maintenance_interval = 10us;
constexpr Duration publish_interval = 100ms;
// Long enough that routine repairs do not push other events out of the flight recorder.
constexpr Duration repairs_interval = 10s;

}  // namespace

TokenCore::TokenCore(const Parts& parts, const NodeSettings& settings, const RingSeqLease& lease,
                     Instant now)
    : ports_(parts.ports),
      networks_(settings.rrp.in_use()),
      send_buffers_(parts.send_buffers),
      envelope_(parts.envelope),
      hub_(parts.hub),
      recorder_(parts.recorder),
      quorum_memory_(hub_.groups().quorum().memory()),
      now_(now),
      node_(settings, lease, envelope_, node_host_, node_host_, now) {
  snapshot_.links_up.fill(true);
  enter(Lifecycle::started);
  publish();
}

std::optional<TokenCore::Commands::Ticket> TokenCore::post(Commands::CoreCommand command) {
  const auto ticket = commands_.post(std::move(command));
  doorbell_.signal();
  return ticket;
}

void TokenCore::request_stop(Duration timeout) {
  RONDO_ASSERT(timeout > Duration::zero());
  Duration none = Duration::zero();
  stop_timeout_.compare_exchange_strong(none, timeout);
  doorbell_.signal();
}

bool TokenCore::turn(Instant now) {
  if (stopped()) return false;
  now_ = now;
  if (now >= next_maintenance_) maintain_ports();
  bool worked = hub_.poll(now);
  if (!worked || !node_.hurry(now)) worked |= receive();
  if (worked || now >= node_due_) {
    node_.poll(now);
    if (!worked) node_due_ = node_.next_deadline();
  }
  worked |= commands_.run(*this);
  if (stop_timeout_.load(std::memory_order_relaxed) != Duration::zero()) advance_stop();

  flush_ports();
  worked |= std::exchange(transmitted_, false);
  worked |= hub_.flush();
  if (worked) node_due_ = long_ago;  // A command or the hub may have given it something to do.

  if (hub_.groups().quorate() != snapshot_.quorate) {
    snapshot_.quorate = hub_.groups().quorate();
    record(QuorumChanged{snapshot_.quorate});
  }
  if (has_records_ || now >= next_publish_) publish();
  if (hub_.groups().revision() != news_revision_) send_news();
  if (std::exchange(has_records_, false)) records_ready_.signal();
  return worked;
}

// If the queue is full, a later turn sends what is true by then.
void TokenCore::send_news() {
  const Groups& groups = hub_.groups();
  const QuorumMemory memory = groups.quorum().memory();
  if (quorum_memory_.exchange(memory) != memory) has_records_ = true;
  if (news_.full()) return;
  news_revision_ = groups.revision();
  news_.push({groups.quorum().state(), groups.command_status()});
  news_ready_.signal();
}

std::optional<QuorumNews> TokenCore::take_news() {
  news_ready_.clear();
  return news_.pop();
}

void TokenCore::maintain_ports() {
  next_maintenance_ = now_ + maintenance_interval;
  node_due_ = long_ago;  // A link may change, and a wait may have taken in a client's messages.
  for (const std::size_t network : networks_) {
    ports_[network]->maintain(now_);
    const bool up = ports_[network]->link_up();
    if (std::exchange(snapshot_.links_up[network], up) != up) node_.set_link(network, up);
  }
}

// Networks take turns. Unless the node is in a hurry, all are drained before the token is handled,
// so that a message that is merely waiting on another network is not asked for again.
bool TokenCore::receive() {
  int rounds = 0;
  for (; rounds < bursts_per_turn; ++rounds) {
    bool any = false;
    for (const std::size_t network : networks_) {
      const std::span<const drivers::Datagram> burst = ports_[network]->receive();
      for (const drivers::Datagram& datagram : burst)
        node_.receive(network, datagram.source, datagram.payload, now_, datagram.verified);
      if (burst.empty()) continue;
      if (node_.hurry(now_)) return true;
      any = true;
    }
    if (!any) break;
  }
  node_.caught_up();
  return rounds > 0;
}

void TokenCore::flush_ports() {
  for (const std::size_t network : networks_) ports_[network]->flush();
}

void TokenCore::advance_stop() {
  if (phase_ == Lifecycle::started) {
    give_up_ = now_ + stop_timeout_.load();
    hub_.stop();
    enter(Lifecycle::stopping);
  }
  const bool finished = hub_.stopped() && node_.drained();
  if (!finished && now_ < give_up_) return;
  node_.leave();
  enter(finished ? Lifecycle::stopped : Lifecycle::stopped_unfinished);
}

void TokenCore::sleep(Instant now, Duration poll_interval) {
  std::optional<Wait> wait = begin_wait(now, poll_interval);
  if (!wait) return;
  const timespec limit = wait->time_left(now);
  ppoll(wait->sources.data(), wait->count, &limit, nullptr);
  end_wait(wait->sources[0].revents != 0, wait->sources[1].revents != 0);
}

std::optional<TokenCore::Wait> TokenCore::begin_wait(Instant now, Duration poll_interval) {
  static_assert(drivers::maintain_interval < 1s);
  next_maintenance_ = long_ago;  // A port may end or refuse the wait because its link has changed.
  Wait wait{.until = std::min({node_.next_deadline(), hub_.next_deadline(), give_up_,
                               now + drivers::maintain_interval})};
  if (wait.until <= now) return std::nullopt;

  wait.sources[wait.count++] = {hub_.descriptor(), POLLIN};
  wait.sources[wait.count++] = {doorbell_.descriptor(), POLLIN};
  for (const std::size_t network : networks_) {
    if (!ports_[network]->prepare_wait()) return std::nullopt;
    const int fd = ports_[network]->wait_fd();
    wait.sources[wait.count++] = {fd, POLLIN};
    if (fd < 0) wait.until = std::min(wait.until, now + poll_interval);
  }
  if (!hub_.prepare_to_sleep()) return std::nullopt;
  return wait;
}

void TokenCore::end_wait(bool clients_called, bool commands_came) {
  hub_.woke(clients_called);
  if (commands_came) doorbell_.clear();
}

void TokenCore::reconfigure(const NodeSettings& settings) {
  networks_ = networks_ | settings.rrp.in_use();
  next_maintenance_ = long_ago;  // A new network must not count as up before it has a device.
  node_.reconfigure(settings, now_);
}

void TokenCore::apply(Update& update) {
  reconfigure(update.node);
  hub_.reconfigure(update.timeouts, update.quorum);
  if (update.keys) update.keys = envelope_.rekey(std::move(update.keys));
  record(Lifecycle::reloaded);
}

void TokenCore::publish() {
  snapshot_.taken = now_;
  node_.snapshot(snapshot_.node);
  snapshot_.groups = hub_.groups().counters();
  snapshot_.slow_readers.count = hub_.groups().list_slow_readers(snapshot_.slow_readers.members);
  for (const std::size_t network : networks_) {
    snapshot_.ports[network] = ports_[network]->counters();
  }
  published_.store(snapshot_);
  recorder_.publish(snapshot_);
  next_publish_ = now_ + publish_interval;
  if (!stopped()) record_repairs();
}

void TokenCore::record_repairs() {
  const srp::Counters& total = snapshot_.node.srp.counters;
  const Repairs repairs{.retransmits = total.retransmits - repaired_.retransmits,
                        .requests = total.requests - repaired_.requests,
                        .token_resends = total.token_resends - repaired_.token_resends,
                        .stalls = total.stalls - repaired_.stalls};
  if (repairs == Repairs{} || (repairs.stalls == 0 && now_ < next_repairs_)) return;
  repaired_ = total;
  next_repairs_ = now_ + repairs_interval;
  record(repairs);
}

void TokenCore::enter(Lifecycle phase) {
  phase_ = phase;
  record(phase);
}

void TokenCore::record(const RecordedEvent& what) {
  recorder_.record(now_, what);
  has_records_ = true;
}

void TokenCore::NodeHost::transmit(std::size_t network,
                                   std::span<const drivers::Endpoint> destinations,
                                   Bytes datagram) {
  core_.ports_[network]->send(destinations, datagram);
  core_.transmitted_ = true;
}

void TokenCore::NodeHost::transmit(std::size_t network,
                                   std::span<const drivers::Endpoint> destinations,
                                   WrappedBurst datagrams) {
  static_assert(wrapped_headroom >= drivers::payload_headroom);
  core_.ports_[network]->send_in_place(destinations, datagrams);
  core_.transmitted_ = true;
}

void TokenCore::NodeHost::reserve(srp::RingSeq ceiling) {
  core_.ceiling_wanted_ = ceiling;
  core_.has_records_ = true;
}

void TokenCore::NodeHost::note(const Event& event) {
  core_.record(event);
  const auto announce = [&](std::uint8_t network, srp::NodeId peer, rrp::Reason reason) {
    hub_.announce({.ring = network,
                   .peer = static_cast<std::uint32_t>(peer),
                   .faulty = rrp::is_fault(reason),
                   .reason = name(reason)});
  };
  if (const auto* path = std::get_if<PathChanged>(&event)) {
    announce(path->network, path->peer, path->reason);
  } else if (const auto* whole = std::get_if<NetworkChanged>(&event)) {
    announce(whole->network, srp::NodeId::nobody, whole->reason);
  }
}

void TokenCore::NodeHost::install(const srp::Configuration& configuration) {
  core_.record(configuration);
  hub_.install(configuration);
}

}  // namespace rondo::engine
