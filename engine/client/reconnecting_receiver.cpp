#include "engine/client/reconnecting_receiver.hpp"

#include <cerrno>

#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

namespace rondo::engine {

ReconnectingReceiver::ReconnectingReceiver(Reconnector& reconnector, Timeout spin)
    : reconnector_(reconnector),
      spin_(spin),
      events_(::epoll_create1(EPOLL_CLOEXEC), "Cannot make an epoll set"),
      ticks_(::timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK), "Cannot make a timer"),
      alarm_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "Cannot make an event descriptor") {
  watch_descriptor(events_.get(), ticks_.get(), EPOLLIN, 0);
  read_on();
}

[[gnu::noinline]] const Batch& ReconnectingReceiver::receive(Timeout timeout,
                                                             std::size_t max_messages) {
  WaitStrategy wait(timeout, spin_);
  const auto has_news = [this] { return woken_ || reading_->receiver.has_news(); };
  for (;;) {
    if (woken_.load() && woken_.exchange(false)) return batch_ = {.status = Status::woken};
    if (const Batch* batch = look(max_messages)) return *batch;
    if (reading_ && wait.poll(has_news)) continue;
    const Timeout left = wait.left();
    if (left == no_wait) return batch_ = {.status = Status::timed_out};
    sleep(left);
  }
}

// Null if there is nothing to give.
const Batch* ReconnectingReceiver::look(std::size_t max_messages) {
  const Status state = reading_ && reconnector_.usable() ? Status::ok : reconnector_.advance();
  if (!reading_) {
    if (is_final(state)) return &(batch_ = {.status = state});
    read_on();
  }
  set_ticking(state != Status::ok || !reading_);
  if (state == Status::ok && reconnector_.take_room_request()) return &(batch_ = {.room = true});
  if (!reading_) return nullptr;
  if (watched_.load(std::memory_order_relaxed)) reading_->receiver.watch_descriptor();
  const Batch& batch = reading_->receive(no_wait, max_messages);
  if (reconnector_.goes_on_after(batch.status)) return &end_reading(batch.status);
  return batch.status == Status::timed_out ? nullptr : &batch;
}

void ReconnectingReceiver::read_on() {
  reading_ = reconnector_.next_to_read();
  if (reading_ == nullptr) return;
  watch_descriptor(events_.get(), reading_->link.socket(), EPOLLIN | EPOLLRDHUP, 0);
  if (reading_->link.has(stamped_notices)) reading_->receiver.last_position() = gap_.after;
}

const Batch& ReconnectingReceiver::end_reading(Status cause) {
  forget_descriptor(events_.get(), reading_->link.socket());
  gap_ = {.after = reading_->receiver.last_position(), .cause = cause};
  reading_ = nullptr;
  reconnector_.finish_reading();
  set_ticking(true);
  return batch_ = {.gap = &gap_};
}

// It also takes the ticks that have come.
void ReconnectingReceiver::set_ticking(bool wanted) {
  if (std::exchange(ticking_, wanted) != wanted) {
    const timespec period{0, wanted ? Timeout{Reconnector::retry_interval}.count() / 2 : 0};
    const itimerspec times{period, period};
    ::timerfd_settime(ticks_.get(), 0, &times, nullptr);
  } else if (std::uint64_t count = 0; wanted) {
    std::ignore = ::read(ticks_.get(), &count, sizeof count);
  }
}

void ReconnectingReceiver::sleep(Timeout timeout) {
  if (reading_ && !reading_->receiver.rearm()) return;
  if (eventfd_t count = 0; wait_on(events_.get(), POLLIN, timeout, alarm_.get()) == 0) {
    ::eventfd_read(alarm_.get(), &count);
  } else if (reading_ && !reading_->receiver.has_news()) {
    reading_->link.probe();
  }
}

void ReconnectingReceiver::wake() noexcept {
  const int interrupted_errno = errno;
  woken_ = true;
  ::eventfd_write(alarm_.get(), 1);
  errno = interrupted_errno;
}

int ReconnectingReceiver::descriptor() {
  watched_ = true;
  return events_.get();
}

}  // namespace rondo::engine
