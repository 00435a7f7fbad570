#pragma once

#include <algorithm>
#include <chrono>

namespace rondo::engine {

// How long a polling thread may go on yielding before it must really sleep.
//
// sched_yield() hands the core only to threads of the same scheduling group. On Linux 6.18, threads
// that yielded to each other without a break kept the kernel's own threads, and other services,
// waiting for seconds. Real sleeps prevent that. So a thread that shares its core sleeps whenever
// work is slow to come, and every few milliseconds however soon it comes.
class YieldStreak {
 public:
  // Long, because a core that has slept can take a millisecond to wake, above all in a virtual
  // machine. A ring whose nodes sleep between visits is then slow enough to keep them doing so.
  static constexpr std::chrono::nanoseconds longest = std::chrono::milliseconds{4};
  static constexpr std::chrono::nanoseconds shared_wait_max = std::chrono::microseconds{100};
  // A yield that takes this long has let another thread run.
  static constexpr std::chrono::nanoseconds shared_yield = std::chrono::microseconds{8};

  // If not, the caller sleeps until there is work. `waited`: since it last had any.
  bool may_yield(std::chrono::steady_clock::time_point now, std::chrono::nanoseconds waited) {
    since_ = std::min(since_, now);
    return now - since_ < longest && (!shared_ || waited < shared_wait_max);
  }
  void on_yield(std::chrono::nanoseconds took) { shared_ = shared_ || took >= shared_yield; }
  void on_sleep() { *this = {}; }

 private:
  std::chrono::steady_clock::time_point since_ = std::chrono::steady_clock::time_point::max();
  bool shared_ = false;
};

}  // namespace rondo::engine
