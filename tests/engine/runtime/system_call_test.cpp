// A client that is kept busy makes no system call.

#include <atomic>
#include <thread>

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "tests/engine/runtime/loopback.hpp"

namespace rondo {
namespace {

using namespace std::chrono_literals;

// The kernel holds each system call of the watched thread until this has counted it. It must
// outlive that thread.
class SystemCallCounter {
 public:
  bool watch_this_thread() {
    sock_filter notify = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF);
    const sock_fprog program{1, &notify};
    ::prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    listener_ = static_cast<int>(::syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER,
                                           SECCOMP_FILTER_FLAG_NEW_LISTENER, &program));
    return listener_ >= 0;
  }

  std::uint64_t count() const { return count_; }

 private:
  void serve(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      pollfd waiting{listener_, POLLIN};
      seccomp_notif call{};
      if (::poll(&waiting, 1, 10) != 1 || (waiting.revents & POLLIN) == 0 ||
          ::ioctl(waiting.fd, SECCOMP_IOCTL_NOTIF_RECV, &call) != 0) {
        continue;
      }
      ++count_;
      seccomp_notif_resp answer{.id = call.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
      ::ioctl(waiting.fd, SECCOMP_IOCTL_NOTIF_SEND, &answer);
    }
    ::close(listener_);
  }

  std::atomic<int> listener_ = -1;
  std::atomic<std::uint64_t> count_ = 0;
  std::jthread server_{[this](const std::stop_token& stop) { serve(stop); }};
};

using BusyClient = Loopback;

TEST_F(BusyClient, SendsAndReceivesWithNoSystemCall) {
  using Clock = std::chrono::steady_clock;
  Engine node{config_of(1, 1), {.polled = true}};
  Session session = node.connect();
  ASSERT_EQ(session.join("g"), Status::ok);
  SystemCallCounter calls;
  const std::jthread daemon{[&](const std::stop_token& stop) {
    while (!stop.stop_requested()) node.poll();
  }};

  // Several times the 20 ms after which a client that hears nothing looks for its daemon. The
  // machine may stall the daemon for that long, so one clean stretch is enough.
  const auto has_a_clean_stretch = [&, text = std::string(3000, 'x')] {
    const std::uint64_t before = calls.count();
    std::size_t received = 0;
    for (const auto end = Clock::now() + 100ms; Clock::now() < end || received < 10'000;) {
      const Status status = session.send("g", std::string_view{text}.substr(received % 3000));
      if (status != Status::ok && status != Status::full) return false;
      received += session.receive(no_wait).messages.size();
      if (calls.count() != before) return false;
    }
    return true;
  };
  std::jthread{[&] {
    ASSERT_TRUE(calls.watch_this_thread());
    EXPECT_TRUE(eventually(has_a_clean_stretch));
    const std::uint64_t before = calls.count();
    while (session.receive(30ms).status != Status::timed_out) continue;
    EXPECT_GT(calls.count(), before) << "a client that sleeps is seen to";
  }}.join();
}

}  // namespace
}  // namespace rondo
