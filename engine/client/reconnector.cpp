#include "engine/client/reconnector.hpp"

#include <climits>
#include <thread>

#include <poll.h>
#include <unistd.h>

#include "engine/client/admin_request.hpp"

namespace rondo::engine {
namespace {

// A program that changes its directory or its environment must come back to the same daemon.
SessionSettings with_fixed_socket(SessionSettings settings) {
  settings.socket = socket_path(settings.socket);
  std::array<char, PATH_MAX> directory{};
  if (settings.socket[0] != '/' && ::getcwd(directory.data(), directory.size()) != nullptr)
    settings.socket = std::string(directory.data()) + '/' + settings.socket;
  return settings;
}

// Repeats `attempt`, which is given the time that is left, until it has a result.
template <class Attempt>
Status retry_for(Timeout timeout, const Attempt& attempt) {
  for (WaitStrategy wait(timeout, no_wait);;) {
    if (const std::optional<Status> status = attempt(wait.left())) return *status;
    if (wait.left() == no_wait) return Status::timed_out;
    std::this_thread::sleep_for(std::min<Timeout>(wait.left(), std::chrono::milliseconds{2}));
  }
}

class Counted {
 public:
  explicit Counted(std::atomic<unsigned>& count) : count_(count) { ++count_; }
  Counted(const Counted&) = delete;
  Counted& operator=(const Counted&) = delete;
  ~Counted() { --count_; }

 private:
  std::atomic<unsigned>& count_;
};

}  // namespace

Reconnector::Reconnector(const SessionSettings& settings)
    : settings_(with_fixed_socket(settings)),
      latest_(std::make_shared<Connection>(greet_for_session(settings_), settings_)) {
  usable_ = latest_.get();
}

// Nothing if there is no connection for now, and so nothing was done.
template <class Call>
std::optional<Status> Reconnector::on_connection(const Call& call) {
  for (;;) {
    if (usable()) {
      const Counted user(users_);
      Connection* connection = usable_.load();
      if (connection != nullptr && connection->link.end_status() == Status::ok)
        return call(connection->sender);
    }
    const std::scoped_lock lock(mutex_);
    const Status status = take_step();
    if (is_final(status)) return status;
    if (status == Status::ok) continue;
    room_requested_ = true;
    return std::nullopt;
  }
}

Status Reconnector::join(std::string_view group) { return change_membership(group, true); }
Status Reconnector::leave(std::string_view group) { return change_membership(group, false); }

// If the connection ends during the call, the next one has the groups that this one was left with.
Status Reconnector::change_membership(std::string_view group, bool join) {
  const auto change = [&](SessionSender& sender) {
    const bool was_in = sender.is_in(group);
    const Status status = join ? sender.join(group) : sender.leave(group);
    if (!reconnects_after(status)) return status;
    if (sender.is_in(group) != was_in) return Status::ok;
    room_requested_ = true;
    return Status::full;
  };
  return on_connection(change).value_or(Status::full);
}

template <class Call>
Status Reconnector::send_with(const Call& call) {
  const std::optional<Status> status = on_connection([&](SessionSender& sender) {
    return take_interruption() ? Status::interrupted : outcome_of_send(call(sender));
  });
  return status ? *status : take_interruption() ? Status::interrupted : Status::full;
}

[[gnu::noinline]] Status Reconnector::send(std::string_view group, Bytes payload,
                                           Guarantee guarantee) {
  return send_with([&](SessionSender& sender) { return sender.send(group, payload, guarantee); });
}

[[gnu::noinline]] Status Reconnector::claim(std::string_view group, std::size_t size,
                                            MutableBytes& buffer, Guarantee guarantee) {
  return send_with(
      [&](SessionSender& sender) { return sender.claim(group, size, buffer, guarantee); });
}

[[gnu::noinline]] Status Reconnector::commit(std::size_t size) {
  if (usable()) {
    const Counted user(users_);
    Connection* connection = usable_.load();
    if (connection != nullptr && connection->sender.has_own_claim())
      return outcome_of_send(connection->sender.commit(size));
  }
  // The claim is another thread's, or was made on a connection that has ended since.
  const std::scoped_lock lock(mutex_);
  auto old =
      std::ranges::find_if(with_claims_, [](auto& each) { return each->sender.has_own_claim(); });
  if (old == with_claims_.end() && !latest_->sender.has_open_claim()) old = with_claims_.begin();
  if (old == with_claims_.end()) return outcome_of_send(latest_->sender.commit(size));
  with_claims_.erase(old);
  return Status::interrupted;
}

// The caller is a user of the connection, or holds the mutex, so this is about the latest one.
Status Reconnector::outcome_of_send(Status status) {
  if (!reconnects_after(status)) return status;
  loss_reported_ = true;
  return Status::interrupted;
}

Status Reconnector::wait_for_room(Timeout timeout) {
  return retry_for(timeout, [&](Timeout left) {
    const auto status = on_connection([&](SessionSender& own) { return own.wait_for_room(left); });
    return status && reconnects_after(*status) && !gave_up_ ? std::nullopt : status;
  });
}

Status Reconnector::flush(Timeout timeout) {
  return retry_for(timeout, [&](Timeout left) -> std::optional<Status> {
    const auto status = on_connection([&](SessionSender& sender) {
      return take_interruption() ? Status::interrupted : sender.flush(left);
    });
    if (status && (!reconnects_after(*status) || gave_up_)) return status;
    if (!has_seen_out()) return std::nullopt;
    return take_interruption() ? Status::interrupted : Status::ok;
  });
}

bool Reconnector::has_seen_out() {
  const std::scoped_lock lock(mutex_);
  return seen_out_;
}

std::shared_ptr<Connection> Reconnector::latest() {
  const std::scoped_lock lock(mutex_);
  return latest_;
}

Status Reconnector::advance() {
  const std::scoped_lock lock(mutex_);
  return take_step();
}

Status Reconnector::take_step() {
  if (const Status end = latest_->link.end_status(); end != Status::ok) {
    usable_ = nullptr;
    if (!reconnects_after(end)) gave_up_ = true;
    if (!gave_up_ && see_out()) connect();
    if (gave_up_) return end;
  }
  if (!seen_out_ && !usable()) rejoin();
  return usable() ? Status::ok : Status::full;
}

// A daemon sends what was committed before it hangs up, and nothing may overtake that.
bool Reconnector::see_out() {
  if (seen_out_) return true;
  latest_->link.probe();
  if (!latest_->link.lost() || users_ > 0) return false;
  const Header& header = latest_->link.header();
  if (sent_on_latest_ && header.settled < header.committed && !loss_reported_) interrupted_ = true;
  for (std::string& group : latest_->sender.groups()) to_rejoin_.push_back(std::move(group));
  return seen_out_ = true;
}

void Reconnector::connect() try {
  if (!greeted_ && coarse_now() >= next_attempt_) {
    next_attempt_ = coarse_now() + retry_interval;
    greeted_ = greet_for_session(settings_);
  }
  if (!greeted_ || wait_on(greeted_.get(), POLLIN, no_wait) == 0) return;
  auto fresh = std::make_shared<Connection>(std::move(greeted_), settings_);
  if (latest_->sender.has_open_claim()) with_claims_.push_back(latest_);
  latest_ = std::move(fresh);
  loss_reported_ = seen_out_ = sent_on_latest_ = false;
} catch (const ConnectError& error) {
  // Asking again would not change these answers.
  if (error.code() == std::errc::permission_denied || error.code() == std::errc::protocol_error)
    gave_up_ = true;
}

void Reconnector::rejoin() {
  for (; !to_rejoin_.empty(); to_rejoin_.pop_back()) {
    const Status status = latest_->sender.join(to_rejoin_.back());
    // A daemon of release 1 has no room for them all, and the session cannot be what it was.
    if (status == Status::too_many_groups) {
      latest_->link.mark_lost();
      gave_up_ = true;
    }
    if (status != Status::ok && status != Status::already_joined) return;
  }
  sent_on_latest_ = true;
  usable_ = latest_.get();
}

}  // namespace rondo::engine
