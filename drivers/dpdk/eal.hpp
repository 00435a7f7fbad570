#pragma once

#include <functional>
#include <string>

#include "drivers/settings.hpp"

namespace rondo::drivers {

bool eal_running();

// Does nothing if the EAL is running. It is never cleaned up, since it could not start again.
void start_eal(const Settings& settings);

// Has the EAL's interrupt thread call `action`, and waits for that.
void on_interrupt_thread(const std::function<void()>& action);

// DPDK tells why something failed only in its log. While one of these lives, it gets the first
// error that the calling thread logs in an EAL that we started.
class ErrorCapture {
 public:
  ErrorCapture();
  ~ErrorCapture();
  ErrorCapture(const ErrorCapture&) = delete;
  ErrorCapture& operator=(const ErrorCapture&) = delete;

  // "`failure`: why.", falling back on `error`, an errno of either sign.
  std::string explain(const std::string& failure, int error) const;

 private:
  std::string line_;
};

}  // namespace rondo::drivers
