#include "engine/client/send_lock.hpp"

#include <thread>

namespace rondo::engine {

bool SendLock::adopt_claim() {
  std::uint32_t open = claim_.load(std::memory_order_relaxed);
  if (open == 0 || !word_.compare_exchange_strong(open, thread_id() | claimed)) return false;
  keep_for_claim();
  return true;
}

bool SendLock::wait() {
  const std::uint32_t self = thread_id();
  for (;;) {
    std::uint32_t word = word_.load(std::memory_order_acquire);
    if (word == self || link_.lost()) return false;
    if (word != 0 && (word & ~claimed) != self && !is_abandoned(word)) continue;
    if (word_.compare_exchange_strong(word, self, std::memory_order_acq_rel)) return true;
  }
}

// Waits until that is so, or until there is other news.
bool SendLock::is_abandoned(std::uint32_t word) {
  using namespace std::chrono_literals;
  // A busy thread's next claim looks just like its last.
  const std::uint64_t committed = link_.header().committed;
  const auto news = [&] {
    return word_.load(std::memory_order_relaxed) != word || link_.header().committed != committed ||
           link_.lost();
  };
  // A thread of this process may have handed its claim on before it ended.
  const bool ours = word == claim_.load(std::memory_order_relaxed);
  // Not at once, since a holder in another pid namespace looks as if it had exited.
  const std::chrono::nanoseconds suspect_at = coarse_now() + 1s;
  WaitStrategy wait((word & claimed) != 0 ? claim_patience_ : forever, 20us);
  while (!wait.poll(news)) {
    if (word == Header::locked_by_daemon) {
      link_.probe();
    } else if (wait.left() == no_wait) {
      if (ours || !has_exited(word & ~claimed)) link_.header().claim_displaced = 1;
      return !news();
    } else if (!ours && coarse_now() >= suspect_at && has_exited(word & ~claimed)) {
      return !news();
    }
    std::this_thread::sleep_for(50us);
  }
  return false;
}

}  // namespace rondo::engine
