#include "engine/hub/channel.hpp"

#include "engine/groups/directory.hpp"

namespace rondo::engine {
namespace {

constexpr std::size_t low_water = high_water / 2;

}  // namespace

Geometry geometry_for(std::size_t payload_max) {
  // Half the store can be in flight when a reader turns slow, and as much again can be sent before
  // the senders know. A notice is under twice the size of its record. Each node may also finish one
  // record, and a merge may bring every member there can be.
  const std::size_t in_flight = srp::store_capacity * payload_max * 2;
  const std::size_t per_node = record_max + max_memberships_per_node * sizeof(Member);
  const std::size_t total = high_water + in_flight + srp::max_nodes * per_node;
  Geometry geometry;
  const std::size_t sure_to_fit = geometry.segment_size - notice_extent(record_max);
  geometry.segments = static_cast<std::uint32_t>(total / sure_to_fit + 2);
  return geometry;
}

Channel::Channel(Member member, bool cluster_events, int memory, const Geometry& geometry,
                 srp::Features features)
    : Client(member, cluster_events),
      mapping_(memory, geometry.size()),
      region_(mapping_.data(), geometry),
      submit_(region_),
      delivery_(region_, features.includes(elastic_queues) ? stretch_max : 0),
      elastic_(features.includes(elastic_queues)),
      states_pid_(features.includes(stated_pid)) {
  header().wake_request.store(1, std::memory_order_relaxed);
}

const Submission& Channel::peek() {
  if (states_pid_ && memberships_ == 0) take_own_pid();
  const Submission& next = submit_.peek();
  if (submit_.damaged()) cut(Status::queue_damaged);
  // A cut takes a last look at the queue, so ask again.
  return closing_ && submit_.peek().kind == Submission::Kind::none ? end_ : next;
}

// Only while nothing is on its way under the old one. Once deliveries have ended, the memberships
// are no longer counted, and so are known only for a client that has yet to send anything.
void Channel::take_own_pid() {
  if (!submit_.at_fresh_submission() || settled_ != submit_.released()) return;
  if (ended_ && settled_ > 0) return;
  if (const std::uint32_t pid = header().own_pid.load(std::memory_order_relaxed)) set_pid(pid);
}

void Channel::release() {
  submit_.release();
  touch();
}

void Channel::settle_through(std::uint64_t position) {
  settled_ = position;
  header().settled.store(position, std::memory_order_release);
  touch();
}

void Channel::post(const Notice& notice) {
  if (ended_) return;
  const bool posted = delivery_.post(notice);
  if (notice.kind == Notice::Kind::joined && notice.member == member()) ++memberships_;
  if (notice.kind == Notice::Kind::left && notice.member == member()) --memberships_;
  news_ = true;
  touch();
  if (!behind_ && delivery_.lag() > high_water) delivery_.refresh();
  if (!posted || delivery_.damaged()) {
    cut(delivery_.damaged() ? Status::queue_damaged : Status::too_slow);
  } else if (!behind_ && lags_beyond(high_water)) {
    behind_ = worklist_->needs_review = true;
    stuck_since_ = never;
  }
}

void Channel::detach() {
  detached_ = true;
  end_deliveries();
}

void Channel::wake_client() {
  touched_ = false;
  header().written.store(delivery_.written(), std::memory_order_relaxed);
  if (grant_requests()) {
    header().progress.store(++progress_, std::memory_order_release);
    futex_wake(header().progress);
  }
  if (!std::exchange(news_, false)) return;
  const std::uint64_t request = header().wake_request.load(std::memory_order_relaxed);
  if (request == wake_answered_) return;
  wake_answered_ = request;
  header().wake_answered.store(request, std::memory_order_release);
  send_byte(socket());
}

bool Channel::grant_requests() {
  bool granted = false;
  const std::uint64_t room = header().room_wanted.load(std::memory_order_relaxed);
  if (room != room_granted_ && submit_.released() >= room) {
    room_granted_ = room;
    header().room_granted.store(room, std::memory_order_release);
    full_fence();
    granted = news_ = true;
  }
  const std::uint64_t flush = header().flush_wanted.load(std::memory_order_relaxed);
  if (flush != flush_granted_ && settled_ >= flush) {
    flush_granted_ = flush;
    granted = true;
  }
  return granted;
}

void Channel::reclaim() {
  delivery_.refresh();
  reclaim_requested.store(false);
  news_ = true;
  touch();
}

bool Channel::blocked() const {
  return elastic_ && (submit_.waiting() > 0 || settled_ != submit_.released()) &&
         header().reader_state.load(std::memory_order_relaxed) == ReaderState::blocked;
}

bool Channel::lags_beyond(std::size_t mark) {
  if (delivery_.lag() <= mark) return false;
  if (has_reserve_.load(std::memory_order_acquire) && blocked()) delivery_.stretch();
  return delivery_.lag() > mark;
}

void Channel::watch_slow_reader(Instant now, Duration timeout) {
  if (delivery_.refresh() || stuck_since_ == never) stuck_since_ = now;
  behind_ = lags_beyond(low_water);
  const std::uint64_t consumed = delivery_.written() - delivery_.unread();
  header().resume_at.store(behind_ ? consumed + delivery_.lag() - low_water : 0,
                           std::memory_order_relaxed);
  if (delivery_.damaged()) cut(Status::queue_damaged);
  if (behind_ && now - stuck_since_ >= timeout) cut(Status::too_slow);
}

void Channel::close(Status why) {
  if (closing_) return;
  end_status_ = why;
  end_.cause = why == Status::too_slow ? Cause::too_slow : Cause::process_down;
  header().refusal.store(why);
  full_fence();
  submit_.refresh();
  closing_ = worklist_->needs_review = true;
  touch();
}

void Channel::cut(Status why) {
  close(why);
  end_deliveries();
}

void Channel::end_deliveries() {
  if (!std::exchange(ended_, true)) header().ended.store(1, std::memory_order_release);
  news_ = true;
  touch();
}

void Channel::touch() {
  if (!std::exchange(touched_, true)) worklist_->touched.push_back(this);
}

}  // namespace rondo::engine
