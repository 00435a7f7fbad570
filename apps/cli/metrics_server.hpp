#pragma once

#include <functional>
#include <memory>
#include <string>
#include <thread>

namespace httplib {
class Server;
}

namespace rondo::cli {

// The Prometheus endpoint, /metrics.
class MetricsServer {
 public:
  // Takes the port at once. An empty `setting` turns the endpoint off.
  explicit MetricsServer(const std::string& setting);
  ~MetricsServer();

  // Answers for as long as the thread is kept. Other threads call `metrics`, two at a time.
  [[nodiscard]] std::jthread serve(const std::function<std::string()>& metrics);

 private:
  std::unique_ptr<httplib::Server> server_;
};

}  // namespace rondo::cli
