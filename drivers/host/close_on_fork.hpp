#pragma once

#include <algorithm>
#include <mutex>
#include <utility>
#include <vector>

#include <pthread.h>
#include <unistd.h>

namespace rondo::drivers {

// While it lasts, a forked child closes its copy of a descriptor at once. The child would otherwise
// keep a node's lock, ports and sockets from its successor. Destroy it before the descriptor is
// closed.
class CloseOnFork {
 public:
  CloseOnFork() = default;
  explicit CloseOnFork(int fd) : fd_(fd) {
    const std::lock_guard lock{registry().mutex};
    registry().descriptors.push_back(fd);
  }
  CloseOnFork(CloseOnFork&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  CloseOnFork& operator=(CloseOnFork&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~CloseOnFork() {
    if (fd_ < 0) return;
    const std::lock_guard lock{registry().mutex};
    std::vector<int>& all = registry().descriptors;
    if (const auto own = std::ranges::find(all, fd_); own != all.end()) all.erase(own);
  }

 private:
  struct Registry {
    Registry() {
      ::pthread_atfork([] { registry().mutex.lock(); }, [] { registry().mutex.unlock(); },
                       in_child);
    }

    std::mutex mutex;
    std::vector<int> descriptors;
  };

  // Never destroyed, since an engine may outlive other static objects.
  static Registry& registry() {
    static auto* const only = new Registry;
    return *only;
  }

  static void in_child() {
    for (const int fd : registry().descriptors) ::close(fd);
    registry().descriptors.clear();
    registry().mutex.unlock();
  }

  int fd_ = -1;
};

}  // namespace rondo::drivers
