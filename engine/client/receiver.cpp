#include "engine/client/receiver.hpp"

#include <cerrno>

#include <poll.h>
#include <sys/eventfd.h>

namespace rondo::engine {

const Batch& SessionReceiver::receive(Timeout timeout, std::size_t max_messages) {
  static constexpr Batch misused{.status = Status::misused};
  static constexpr Batch woken{.status = Status::woken};
  link_.note_reading();
  WaitStrategy wait(timeout, spin_);
  for (;;) {
    if (queue_.overtaken()) {
      link_.mark_lost(Status::misused);
      return misused;
    }
    if (woken_.load(std::memory_order_relaxed) && woken_.exchange(false)) return woken;
    // Read first: whatever was delivered before the end is then sure to be found.
    const bool was_over = over();
    Batch& batch = gather(std::max<std::size_t>(max_messages, 1));
    if (!batches_.empty() || batch.room) return batch;
    // Parts of a large message fill no batch, and the rest may be held back until these are freed.
    release_consumed();
    if (was_over) {
      batch.status = is_final(link_.end_status()) ? link_.end_status() : Status::daemon_lost;
      return batch;
    }
    if (wait.poll([&] {
          liveness_.check(link_, [&] { return queue_.consumed(); });
          return has_news();
        })) {
      continue;
    }
    shrink_if_idle();
    const Timeout left = wait.left();
    if ((left > no_wait || watched_.load(std::memory_order_relaxed)) && !rearm()) continue;
    if (left == no_wait) {
      batch.status = Status::timed_out;
      return batch;
    }
    sleep(left);
  }
}

// The daemon wakes a session that has been idle for a second with much memory in use.
void SessionReceiver::shrink_if_idle() {
  if (batches_.spare_buffer().capacity() == 0) return;  // It spares a poll the clock.
  if (std::exchange(idle_position_, queue_.consumed()) != queue_.consumed()) {
    idle_since_ = coarse_now();
  } else if (coarse_now() - idle_since_ >= std::chrono::milliseconds{500}) {
    shrink_buffer(batches_.spare_buffer());
  }
}

// Each side stores, and then loads what the other stores, so one of them sees the other.
void SessionReceiver::wake() noexcept {
  const int interrupted_errno = errno;
  woken_ = true;
  if (const int alarm = alarm_descriptor_; alarm >= 0) ::eventfd_write(alarm, 1);
  errno = interrupted_errno;
}

void SessionReceiver::sleep(Timeout timeout) {
  if (!alarm_) {
    alarm_ = OwnedFd(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
    alarm_descriptor_ = alarm_.get();
  }
  if (woken_) return;
  // With no descriptor to be had, it looks for a wake() now and then.
  if (!alarm_) timeout = std::min<Timeout>(timeout, LivenessCheck::period);
  const int events = wait_on(link_.socket(), POLLIN | POLLRDHUP, timeout, alarm_.get());
  if ((events & ~POLLIN) != 0) link_.mark_lost();
  if (eventfd_t count = 0; events == 0 && alarm_) ::eventfd_read(alarm_.get(), &count);
}

Batch& SessionReceiver::gather(std::size_t max_messages) {
  release_consumed();
  Batch& batch = batches_.gather(max_messages, [&] { return queue_.next(); });
  if (batch.view != nullptr)
    link_.header().views_taken.store(++views_taken_, std::memory_order_relaxed);
  const std::uint64_t granted = link_.header().room_granted.load(std::memory_order_acquire);
  batch.room = std::exchange(room_reported_, granted) != granted;
  return batch;
}

void SessionReceiver::release_consumed() {
  if (!queue_.consume(batches_.unread_bytes())) return;
  // A wake-up that is missed here costs only the daemon's next look at its slow readers.
  const std::uint64_t resume = link_.header().resume_at.load(std::memory_order_relaxed);
  if (resume != 0 && resume != resume_signalled_ && queue_.consumed() >= resume) {
    resume_signalled_ = resume;
    link_.wake_daemon();
  }
}

bool SessionReceiver::has_news() const {
  return queue_.ready() || over() || woken_.load(std::memory_order_relaxed) ||
         link_.header().room_granted.load(std::memory_order_relaxed) != room_reported_;
}

bool SessionReceiver::over() const {
  return link_.header().ended.load(std::memory_order_acquire) != 0 || link_.lost();
}

bool SessionReceiver::rearm() {
  Header& header = link_.header();
  if (header.wake_answered.load(std::memory_order_acquire) == wake_request_) {
    header.wake_request.store(++wake_request_, std::memory_order_relaxed);
    full_fence();
  } else if (watched_.load(std::memory_order_relaxed) && bytes_taken_ + 1 == wake_request_) {
    // No byte was due, so it may be a hang-up that made the caller look.
    link_.probe();
  }
  if (has_news()) return false;
  while (bytes_taken_ + 1 < wake_request_ && take_byte(link_.socket())) ++bytes_taken_;
  return true;
}

}  // namespace rondo::engine
