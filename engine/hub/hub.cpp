#include "engine/hub/hub.hpp"

#include <sys/epoll.h>

namespace rondo::engine {
namespace {

constexpr Duration park_after = 100ms;
constexpr std::size_t sweep_per_turn = 2;
// A sweep of more sessions than this would take too long, so the kernel is asked who has rung.
constexpr std::size_t swept_max = 64;
constexpr Duration slow_reader_period = 10ms;

}  // namespace

Hub::Hub(const HubSettings& settings)
    : control_queues_(settings.node, settings.payload_max),
      groups_(settings.node, settings.quorum, {}, &table_memory_, settings.remembered),
      timeouts_(settings.timeouts) {
  for (auto* list : {&worklist_.touched, &all_, &active_, &slow_}) list->reserve(max_clients);
}

void Hub::deliver(const srp::Delivery& delivery) {
  groups_.deliver(delivery);
  follow_up();
}

void Hub::install(const srp::Configuration& configuration) {
  groups_.install(configuration);
  follow_up();
}

void Hub::announce(const RingHealth& health) {
  groups_.announce(health);
  follow_up();
}

void Hub::evict(Member member) {
  groups_.evict(member);
  follow_up();
}

void Hub::reconfigure(const ReaderTimeouts& timeouts, const QuorumSettings& quorum) {
  timeouts_ = timeouts;
  groups_.set_quorum(quorum);
}

void Hub::stop() {
  stopping_ = true;
  // A node that is killed has not chosen to leave.
  if (groups_.command_status().killed_by == srp::NodeId::nobody) groups_.leave();
  for (Channel* channel : all_) channel->close(Status::daemon_stopped);
  run_commands();
}

bool Hub::poll(Instant now) {
  now_ = now;
  clock_read_ = false;
  groups_.poll(now);
  bool found = run_commands();
  found |= poll_active();
  found |= sweep_parked();
  found |= watch_slow_readers();
  return found;
}

bool Hub::flush() {
  if (worklist_.touched.empty()) return false;
  follow_up();
  full_fence();
  for (Channel* channel : worklist_.touched) {
    channel->wake_client();
    if (channel->detached()) retire(*channel);
  }
  worklist_.touched.clear();
  return true;
}

Instant Hub::next_deadline() const {
  return std::min(groups_.quorum().deadline(), slow_.empty() ? never : now_ + slow_reader_period);
}

bool Hub::prepare_to_sleep() {
  flush();
  // One whose messages are waiting for the token has nothing to add by waking us.
  for (Channel* channel : active_) {
    if (channel->waiting() == 0) channel->arm_doorbell();
  }
  full_fence();
  bool found = run_commands();
  for (Channel* channel : active_) found |= poll_channel(*channel);
  if (found) woke(false);
  return !found;
}

void Hub::woke(bool descriptor_readable) {
  for (Channel* channel : active_) channel->disarm_doorbell();
  if (descriptor_readable) answer_doorbells();
}

bool Hub::answer_doorbells() {
  std::array<epoll_event, 64> events;  // NOLINT(*-member-init): the kernel fills it.
  const int count = ::epoll_wait(descriptor(), events.data(), static_cast<int>(events.size()), 0);
  for (const epoll_event& event : std::span{events}.first(std::max(count, 0))) {
    if (event.data.u64 == ControlQueues::from_control) continue;
    Channel* channel = by_slot_[event.data.u64];
    if (channel == nullptr) continue;
    channel->take_doorbell_bytes();
    activate(*channel);
  }
  return count > 0;
}

bool Hub::run_commands() {
  bool found = false;
  while (const std::optional<HubCommand> command = control_queues_.to_core_queue.pop()) {
    found = true;
    if (command->kind == HubCommand::Kind::attach) {
      attach(*command->channel);
    } else if (command->kind == HubCommand::Kind::list) {
      groups_.turn_page(control_queues_.listing_page);
      control_queues_.to_control(*command);
      break;  // One page to a turn, however soon the next is asked for.
    } else if (Channel* channel = by_slot_[slot_of(command->connection)];
               channel != nullptr && channel->member().connection == command->connection) {
      command->kind == HubCommand::Kind::reclaim ? channel->reclaim()
                                                 : channel->cut(Status::daemon_lost, {});
    }
  }
  follow_up();
  return found;
}

void Hub::attach(Channel& channel) {
  by_slot_[channel.slot()] = &channel;
  all_.push_back(&channel);
  active_.push_back(&channel);
  channel.last_active = now_;
  channel.report_to(worklist_);
  channel.header().quorate.store(groups_.quorate(), std::memory_order_relaxed);
  groups_.attach(channel);
  if (stopping_) channel.close(Status::daemon_stopped);
}

void Hub::retire(Channel& channel) {
  by_slot_[channel.slot()] = nullptr;
  for (auto* list : {&all_, &active_, &slow_}) std::erase(*list, &channel);
  control_queues_.to_control(
      {.kind = HubCommand::Kind::retire, .connection = channel.member().connection});
}

bool Hub::poll_channel(Channel& channel) {
  if (!channel.refresh()) return false;
  groups_.ready(channel);
  activate(channel);
  return true;
}

bool Hub::poll_active() {
  bool found = false;
  std::erase_if(active_, [&](Channel* channel) {
    const bool quiet = now_ - channel->last_active > park_after && channel->waiting() == 0;
    if (quiet) {
      channel->arm_doorbell();
      full_fence();
    }
    if (poll_channel(*channel)) {
      found = true;
      if (quiet) channel->disarm_doorbell();
      return false;
    }
    channel->parked = quiet;
    return quiet;
  });
  return found;
}

bool Hub::sweep_parked() {
  bool found = false;
  if (active_.size() == all_.size()) return found;
  if (all_.size() > swept_max)
    return ++sweep_ % (swept_max / sweep_per_turn) == 0 && answer_doorbells();
  for (std::size_t i = 0; i < std::min(sweep_per_turn, all_.size()); ++i) {
    if (++sweep_ >= all_.size()) sweep_ = 0;
    if (all_[sweep_]->parked) found |= poll_channel(*all_[sweep_]);
  }
  return found;
}

void Hub::activate(Channel& channel) {
  channel.last_active = now_;
  if (!std::exchange(channel.parked, false)) return;
  channel.disarm_doorbell();
  active_.push_back(&channel);
}

bool Hub::watch_slow_readers() {
  return std::erase_if(slow_, [&](Channel* channel) {
           if (channel->behind()) channel->watch_slow_reader(now_, timeouts_);
           review(*channel);
           if (channel->slow()) {
             if (const std::size_t read = channel->take_progress(now_))
               groups_.report_read(*channel, read);
           }
           channel->watched = channel->behind();
           return !channel->watched;
         }) > 0;
}

// Passes on what the channels and the groups noticed while they could not call each other.
void Hub::follow_up() {
  if (std::exchange(worklist_.needs_review, false)) {
    for (Channel* channel : worklist_.touched) review(*channel);
  }
  const bool quorate = groups_.quorate();
  if (quorate == control_queues_.quorate.load(std::memory_order_relaxed)) return;
  control_queues_.quorate.store(quorate, std::memory_order_relaxed);
  for (Channel* channel : all_) channel->header().quorate.store(quorate, std::memory_order_relaxed);
}

void Hub::review(Channel& channel) {
  if (channel.detached()) return;
  groups_.set_slow(channel, channel.slow());
  if (channel.closing()) groups_.ready(channel);
  if (channel.behind() && !std::exchange(channel.watched, true)) slow_.push_back(&channel);
  if (channel.take_reserve_request()) {
    control_queues_.to_control(
        {.kind = HubCommand::Kind::reserve, .connection = channel.member().connection});
  }
}

}  // namespace rondo::engine
