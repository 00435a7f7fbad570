#pragma once

#include <memory>
#include <string>
#include <thread>

#include <rondo/engine.hpp>

namespace httplib {
class Server;
}

namespace rondo::daemon {

// The Prometheus endpoint, /metrics.
class MetricsServer {
 public:
  // Takes the port at once. An empty `setting` turns the endpoint off.
  explicit MetricsServer(const std::string& setting);
  ~MetricsServer();

  // Answers for as long as the thread is kept, which must be less than `engine` is.
  [[nodiscard]] std::jthread serve(const Engine& engine);

 private:
  std::unique_ptr<httplib::Server> server_;
};

}  // namespace rondo::daemon
