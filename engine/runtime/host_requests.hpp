#pragma once

#include <functional>
#include <mutex>

#include <rondo/engine.hpp>

namespace rondo::engine {

// Passes requests on to the host's handler. Any thread may call it.
class HostRequests {
 public:
  using Handler = std::function<void(HostRequest)>;

  // It learns of a kill that came before it.
  void set_handler(const Handler& handler) {
    std::unique_lock lock{mutex_};
    handler_ = handler;
    const bool killed = killed_;
    lock.unlock();
    if (killed && handler) handler(HostRequest::killed);
  }
  bool has_handler() const {
    const std::lock_guard lock{mutex_};
    return static_cast<bool>(handler_);
  }
  void pass_on(HostRequest request) {
    std::unique_lock lock{mutex_};
    killed_ = killed_ || request == HostRequest::killed;
    const Handler handler = handler_;
    lock.unlock();
    if (handler) handler(request);
  }

 private:
  mutable std::mutex mutex_;
  Handler handler_;
  bool killed_ = false;
};

}  // namespace rondo::engine
