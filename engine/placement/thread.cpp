#include "engine/placement/thread.hpp"

#include <csignal>
#include <future>

#include <pthread.h>
#include <sys/prctl.h>

#include "engine/placement/placement.hpp"

namespace rondo::engine {
namespace {

// A new thread inherits the mask, so it has no moment in which a signal could reach it.
class SignalsBlocked {
 public:
  SignalsBlocked() {
    sigset_t blocked;
    sigfillset(&blocked);
    for (const int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT}) sigdelset(&blocked, fault);
    pthread_sigmask(SIG_BLOCK, &blocked, &before_);
  }
  ~SignalsBlocked() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

}  // namespace

std::jthread start_thread(const std::string& name, const std::vector<unsigned>& cpus,
                          std::function<void(const std::stop_token&)> body) {
  std::promise<void> placed;
  std::future<void> outcome = placed.get_future();
  const SignalsBlocked blocked;
  std::jthread thread{[name, cpus, placed = std::move(placed),
                       body = std::move(body)](const std::stop_token& stop) mutable {
    pthread_setname_np(pthread_self(), name.c_str());
    // By default a sleep may overrun by 50 us, which is several rotations.
    prctl(PR_SET_TIMERSLACK, 1000);
    try {
      if (!cpus.empty()) pin_thread(cpus);
    } catch (const std::exception&) {
      placed.set_exception(std::current_exception());
      return;
    }
    placed.set_value();
    body(stop);
  }};
  outcome.get();
  return thread;
}

}  // namespace rondo::engine
