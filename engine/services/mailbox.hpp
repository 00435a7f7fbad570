#pragma once

// Brings work to the services' thread from other threads.

#include <functional>
#include <future>
#include <mutex>
#include <vector>

#include <sys/eventfd.h>

#include "engine/ipc/system.hpp"

namespace rondo::engine {

class Mailbox {
 public:
  // For any thread.
  void post(std::function<void()> task) {
    const std::lock_guard lock{mutex_};
    tasks_.push_back(std::move(task));
    ::eventfd_write(descriptor(), 1);
  }
  std::size_t size() const {
    const std::lock_guard lock{mutex_};
    return tasks_.size();
  }

  // The rest is for the services' thread.
  int descriptor() const { return signal_.get(); }
  std::vector<std::function<void()>> take() {
    const std::lock_guard lock{mutex_};
    eventfd_t ignored = 0;
    ::eventfd_read(descriptor(), &ignored);
    return std::exchange(tasks_, {});
  }

  // Runs a job that may wait on a thread of its own, and then `done` here, with whether it threw.
  void run_aside(std::function<void()> job, std::function<void(bool failed)> done) {
    std::erase_if(jobs_, [](const std::future<void>& each) {
      return each.wait_for(std::chrono::seconds{0}) == std::future_status::ready;
    });
    jobs_.push_back(
        std::async(std::launch::async, [this, job = std::move(job), done = std::move(done)] {
          try {
            job();
            post([done] { done(false); });
          } catch (const std::exception&) {
            post([done] { done(true); });
          }
        }));
  }
  void wait_for_jobs() { jobs_.clear(); }

 private:
  const OwnedFd signal_{::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "Cannot make an eventfd"};
  mutable std::mutex mutex_;
  std::vector<std::function<void()>> tasks_;
  std::vector<std::future<void>> jobs_;
};

}  // namespace rondo::engine
