#include "apps/cli/metrics_server.hpp"

#include <atomic>

#include <fmt/format.h>
#include <httplib.h>

#include "drivers/error.hpp"
#include "engine/config/address.hpp"

namespace rondo::cli {

MetricsServer::MetricsServer(const std::string& setting) {
  const auto where = engine::config::parse_listener(setting);
  if (!where) return;
  server_ = std::make_unique<httplib::Server>();
  server_->new_task_queue = [] { return new httplib::ThreadPool(2); };
  server_->set_keep_alive_max_count(1);
  server_->set_keep_alive_timeout(1);
  server_->set_read_timeout(1);
  server_->set_payload_max_length(0);
  // The library's own choice, SO_REUSEPORT, would let two programs share a port unawares.
  server_->set_socket_options([](int socket) {
    const int on = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  });
  if (!server_->bind_to_port(where->address, where->port)) {
    const int error = errno;
    const std::string sentence = fmt::format("Cannot serve metrics on {} port {}: {}",
                                             where->address, where->port, drivers::reason(error));
    if (error == EADDRINUSE) throw drivers::InUse(sentence);
    throw std::runtime_error(sentence);
  }
}

MetricsServer::~MetricsServer() = default;

std::jthread MetricsServer::serve(const std::function<std::string()>& metrics) {
  if (!server_) return {};
  server_->Get("/metrics", [metrics](const httplib::Request&, httplib::Response& response) {
    response.set_content(metrics(), "text/plain; version=0.0.4");
  });
  const auto ended = std::make_shared<std::atomic<bool>>(false);
  std::jthread thread{[this, ended](const std::stop_token& stop) {
    const std::stop_callback end{stop, [this] { server_->stop(); }};
    server_->listen_after_bind();
    *ended = true;
  }};
  // Until the server is running, stop() would do nothing.
  while (!server_->is_running() && !*ended)
    std::this_thread::sleep_for(std::chrono::milliseconds{1});
  return thread;
}

}  // namespace rondo::cli
