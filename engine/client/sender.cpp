#include "engine/client/sender.hpp"

#include <pthread.h>
#include <sys/socket.h>

namespace rondo::engine {
namespace {

// One for all sessions, so that a fork can take it and no child inherits it locked.
std::mutex& groups_mutex() {
  static std::mutex mutex;
  [[maybe_unused]] static const int registered =
      ::pthread_atfork([] { mutex.lock(); }, [] { mutex.unlock(); }, [] { mutex.unlock(); });
  return mutex;
}

}  // namespace

SessionSender::SessionSender(DaemonLink& link, const SessionSettings& settings)
    : link_(link),
      require_quorum_(settings.require_quorum),
      spin_(settings.spin),
      lock_(link, settings.multithreaded ? forever : std::chrono::seconds{1}),
      queue_(link.region()) {
  link_.state_own_pid();
}

Status SessionSender::join(std::string_view group) {
  const Turn turn(lock_, std::try_to_lock);
  if (const Status status = admit(turn, group); status != Status::ok) return status;
  const std::scoped_lock lock(groups_mutex());
  if (groups_.contains(group) && !queue_.shared()) return Status::already_joined;
  const std::size_t most =
      link_.has(many_groups) ? max_memberships_per_node : max_groups_per_session;
  if (groups_.size() == most) return Status::too_many_groups;
  if (groups_.empty() && link_.header().settled == queue_.committed()) link_.state_own_pid();
  // Whatever can throw comes before the join is queued.
  decltype(unanswered_) asked{std::string(group)};
  const auto [entry, added] = groups_.emplace(group);
  if (queue_.command(SubmitCommand::Op::join, group)) {
    unanswered_.merge(asked);
    return after_commit();
  }
  if (added) groups_.erase(entry);
  return refuse(Status::full);
}

Status SessionSender::leave(std::string_view group) {
  const Turn turn(lock_, std::try_to_lock);
  if (const Status status = admit(turn, group); status != Status::ok) return status;
  const std::scoped_lock lock(groups_mutex());
  const auto entry = groups_.find(group);
  if (entry == groups_.end() && !queue_.shared()) return Status::not_joined;
  if (!queue_.command(SubmitCommand::Op::leave, group)) return refuse(Status::full);
  if (entry != groups_.end()) groups_.erase(entry);
  return after_commit();
}

void SessionSender::answered(std::string_view group, bool refused) {
  const std::scoped_lock lock(groups_mutex());
  if (const auto join = unanswered_.find(group); join != unanswered_.end()) unanswered_.erase(join);
  // A later join of the same group gets an answer of its own.
  if (refused && !unanswered_.contains(group)) groups_.erase(std::string(group));
}

bool SessionSender::is_in(std::string_view group) const {
  const std::scoped_lock lock(groups_mutex());
  return groups_.contains(group);
}

std::vector<std::string> SessionSender::groups() const {
  const std::scoped_lock lock(groups_mutex());
  return {groups_.begin(), groups_.end()};
}

Status SessionSender::send(std::string_view group, Bytes payload, Guarantee guarantee) {
  const Turn turn(lock_, std::try_to_lock);
  if (const Status status = admit(turn, group); status != Status::ok) return status;
  if (lacks_quorum() || !queue_.append(group, guarantee, payload)) [[unlikely]] {
    return send_by_claim(group, payload, guarantee);
  }
  return after_commit();
}

[[gnu::noinline]] Status SessionSender::send_by_claim(std::string_view group, Bytes payload,
                                                      Guarantee guarantee) {
  MutableBytes buffer;
  const Status status = reserve(group, payload.size(), buffer, guarantee);
  if (status != Status::ok) return status;
  std::copy_n(payload.data(), payload.size(), buffer.data());
  queue_.commit(payload.size());
  return after_commit();
}

Status SessionSender::claim(std::string_view group, std::size_t size, MutableBytes& buffer,
                            Guarantee guarantee) {
  const Turn turn(lock_, std::try_to_lock);
  if (const Status status = admit(turn, group); status != Status::ok) return status;
  const Status status = reserve(group, size, buffer, guarantee);
  if (status == Status::ok) lock_.keep_for_claim();
  return status;
}

Status SessionSender::commit(std::size_t size) {
  if (!lock_.has_own_claim()) {
    if (lock_.any_displaced()) return end_as_misused();
    if (!lock_.adopt_claim()) return Status::not_claimed;
  }
  if (!queue_.claimed(size)) return Status::not_claimed;
  if (lacks_quorum()) return Status::no_quorum;
  queue_.commit(size);
  const Status status = after_commit();
  return lock_.close_own_claim() ? status : end_as_misused();
}

// This thread may have written over the message that took its place, so the peers must be told.
Status SessionSender::end_as_misused() {
  link_.mark_lost(Status::misused);
  ::shutdown(link_.socket(), SHUT_WR);
  return Status::misused;
}

Status SessionSender::wait_for_room(Timeout timeout) {
  if (const Status end_status = link_.end_status(); end_status != Status::ok) return end_status;
  const Header& header = link_.header();
  const std::uint64_t needed = header.room_needed;
  const std::uint64_t wanted = std::max<std::uint64_t>(header.room_wanted, needed);
  return await(timeout, [&] {
    return header.released >= wanted ||
           (header.room_granted >= needed && header.released >= needed);
  });
}

Status SessionSender::flush(Timeout timeout) {
  Header& header = link_.header();
  const std::uint64_t committed = header.committed;
  // Another thread may want more.
  std::uint64_t wanted = header.flush_wanted;
  while (wanted < committed && !header.flush_wanted.compare_exchange_weak(wanted, committed)) {
  }
  full_fence();
  return await(timeout, [&] { return header.settled >= committed; });
}

Status SessionSender::admit(const Turn& turn, std::string_view group) {
  if (turn) {
    queue_.catch_up();
    queue_.abandon();
  }
  if (const Status end_status = link_.end_status(); end_status != Status::ok) return end_status;
  if (!turn) return Status::full;
  return group.size() > max_group_name_size ? Status::name_too_long : Status::ok;
}

Status SessionSender::reserve(std::string_view group, std::size_t size, MutableBytes& buffer,
                              Guarantee guarantee) {
  if (size > max_message_size) return Status::message_too_large;
  if (lacks_quorum()) return refuse(Status::no_quorum);
  return queue_.claim(group, guarantee, size, buffer) ? Status::ok : refuse(Status::full);
}

// The daemon sets a refusal and then takes a last look, so a commit that sees none here is sent.
Status SessionSender::after_commit() {
  const std::uint64_t doorbell = link_.header().doorbell.load();
  if (doorbell != 0 && doorbell != doorbell_answered_) {
    doorbell_answered_ = doorbell;
    link_.wake_daemon();
  }
  check_liveness();
  return link_.end_status();
}

// A dead daemon leaves a full queue full and a lost quorum lost, which must not hide its death.
Status SessionSender::refuse(Status why) {
  if (why == Status::full) link_.note_held_up(ReaderState::refused);
  check_liveness();
  return link_.lost() ? link_.end_status() : why;
}

// A daemon that has ended the session still sends what was committed, and hangs up after that.
template <class Reached>
Status SessionSender::await(Timeout timeout, const Reached& reached) {
  WaitStrategy wait(timeout, spin_);
  for (;;) {
    const std::uint32_t progress = link_.header().progress.load(std::memory_order_acquire);
    wait.poll([&] {
      check_liveness();
      return reached() || link_.lost();
    });
    if (reached()) return Status::ok;
    if (link_.lost()) return link_.end_status();
    const Timeout left = wait.left();
    link_.note_held_up(timeout > no_wait ? ReaderState::blocked : ReaderState::refused);
    if (left == no_wait) return Status::timed_out;
    // Nothing wakes a futex when the daemon dies.
    futex_wait(link_.header().progress, progress,
               std::min<Timeout>(left, 2 * LivenessCheck::period));
  }
}

void SessionSender::check_liveness() {
  liveness_.check(link_, [&] { return link_.header().released.load(std::memory_order_relaxed); });
}

bool SessionSender::lacks_quorum() const {
  return require_quorum_ && link_.header().quorate.load(std::memory_order_relaxed) == 0;
}

}  // namespace rondo::engine
