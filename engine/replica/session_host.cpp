#include "engine/replica/session_host.hpp"

#include <poll.h>
#include <sched.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

namespace rondo::replica {
namespace {

// How long a core counts as shared, after a yield that let another thread run.
constexpr Duration time_shared = 2ms;

Session connect(const LogAddress& address) {
  NamedSettings settings{{"session.observer", "yes"}};
  if (address.connect) return address.connect({}, settings);
  return Session::connect_with({.socket = address.socket},
                               settings.set("session.reconnect", "yes"));
}

[[noreturn]] void session_failed(Status status) {
  throw LogError(std::errc::not_connected, std::string{describe(status)});
}

}  // namespace

SessionHost::SessionHost(const LogAddress& address, LogSink log)
    : session_(connect(address)), log_(std::move(log)), random_([] {
        std::random_device device;
        std::seed_seq seed{device(), device(), device(), device()};
        return std::mt19937_64{seed};
      }()) {}

void SessionHost::join(std::string_view group) {
  Status status = session_.join(group);
  // The daemon has gone in the moment since the session began.
  if (status == Status::full) status = Status::daemon_lost;
  if (status != Status::ok) session_failed(status);
}

bool SessionHost::send(std::string_view group, Bytes message) {
  if (interrupted_) return false;
  const Status status = session_.send(group, message);
  interrupted_ = status == Status::interrupted;
  // An interrupted message may still arrive, so it counts as sent. The gap puts it in doubt.
  return status == Status::ok || interrupted_;
}

const Batch* SessionHost::next_batch(Timeout timeout) {
  const Batch& batch = session_.receive(timeout);
  if (is_final(batch.status)) session_failed(batch.status);
  if (batch.refused != nullptr) session_failed(Status::too_many_groups);
  woken_ = woken_ || batch.status == Status::woken;
  return batch.status == Status::ok ? &batch : nullptr;
}

const Batch* SessionHost::batch_of(Bytes direct_reply) {
  direct_reply_.payload = direct_reply;
  return direct_reply.empty() ? nullptr : &direct_batch_;
}

// It looks at the socket last, so that a direct reply is not overtaken by a later one.
const Batch* SessionHost::receive() {
  const Found found = std::exchange(found_, Found::unknown);
  if (waiting_ == nullptr && std::exchange(interrupted_, false)) return &gap_batch_;
  if (found == Found::nothing) return nullptr;
  if (found == Found::only_direct_reply) {
    const Batch* direct = batch_of(direct_receiver_->read());
    if (direct != nullptr) found_ = Found::nothing;
    return direct;
  }
  if (waiting_ == nullptr) waiting_ = next_batch(no_wait);
  const Batch* direct = direct_receiver_ ? batch_of(direct_receiver_->take()) : nullptr;
  return direct != nullptr ? direct : std::exchange(waiting_, nullptr);
}

void SessionHost::wait(Instant until) {
  if (waiting_ != nullptr || interrupted_ || woken_) return;
  if (direct_receiver_) return wait_for_either(until);
  waiting_ = next_batch(time_until(until));
}

// It polls only while it has the core to itself. On a shared core it would delay its own reply.
void SessionHost::wait_for_either(Instant until) {
  const Instant last_poll = std::min(until, now() + SessionOptions{}.spin);
  const auto may_poll = [&](Instant time) {
    return time >= shared_until_ && time < last_poll && streak_.may_yield(time, 0ns);
  };
  for (Instant time = now(); may_poll(time); time = now()) {
    ::sched_yield();
    if (now() - time >= engine::YieldStreak::shared_yield) shared_until_ = now() + time_shared;
    if (look_for_either(no_wait)) return;
  }
  streak_.on_sleep();
  look_for_either(time_until(until));
}

// True if there is news.
bool SessionHost::look_for_either(Timeout timeout) {
  std::array<pollfd, 4> watched{{{direct_receiver_->connection(), POLLIN, 0},
                                 {direct_receiver_->listener(), POLLIN, 0},
                                 {session_.descriptor(), POLLIN, 0},
                                 {alarm_.get(), POLLIN, 0}}};
  const int ready = engine::wait_on_any(watched, timeout);
  const pollfd& connection = watched.front();
  const pollfd& alarm = watched.back();
  found_ = ready == 1 && connection.revents != 0 ? Found::only_direct_reply : Found::unknown;
  if (eventfd_t count = 0; alarm.revents != 0) ::eventfd_read(alarm.fd, &count);
  return ready != 0;
}

void SessionHost::wake() noexcept {
  const int interrupted_errno = errno;
  session_.wake();
  if (alarm_) ::eventfd_write(alarm_.get(), 1);
  errno = interrupted_errno;
}

void SessionHost::listen_directly(std::uint64_t client) {
  direct_receiver_.emplace(client);
  alarm_ = {::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "Cannot make an eventfd"};
}

int SessionHost::descriptor() {
  if (!direct_receiver_) return session_.descriptor();
  if (!watches_session_)
    engine::watch_descriptor(direct_receiver_->descriptor(), session_.descriptor(), EPOLLIN, 0);
  watches_session_ = true;
  return direct_receiver_->descriptor();
}

void SessionHost::log(LogLevel level, std::string_view line) {
  if (log_) log_(level, line);
}

}  // namespace rondo::replica
