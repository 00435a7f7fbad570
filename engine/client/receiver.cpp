#include "engine/client/receiver.hpp"

#include <poll.h>

namespace rondo::engine {

const Batch& SessionReceiver::receive(Timeout timeout, std::size_t max_messages) {
  WaitStrategy wait(timeout, spin_);
  for (;;) {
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
    const Timeout left = wait.left();
    if ((left > no_wait || watched_.load(std::memory_order_relaxed)) && !rearm()) continue;
    if (left == no_wait) {
      batch.status = Status::timed_out;
      return batch;
    }
    if ((wait_on(link_.socket(), POLLIN | POLLRDHUP, left) & ~POLLIN) != 0) link_.mark_lost();
  }
}

Batch& SessionReceiver::gather(std::size_t max_messages) {
  release_consumed();
  Batch& batch = batches_.gather(max_messages, [&] { return queue_.next(); });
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
  return queue_.ready() || over() ||
         link_.header().room_granted.load(std::memory_order_relaxed) != room_reported_;
}

bool SessionReceiver::over() const {
  return link_.header().ended.load(std::memory_order_acquire) != 0 || link_.lost();
}

// False if there is news after all.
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
