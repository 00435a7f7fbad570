#include <csignal>

#include <fmt/core.h>
#include <rondo/engine.hpp>
#include <sys/resource.h>

#include "apps/cli/arguments.hpp"
#include "apps/rondod/logger.hpp"
#include "apps/rondod/metrics_server.hpp"
#include "apps/rondod/systemd.hpp"
#include "engine/placement/placement.hpp"
#include "engine/queues/ask.hpp"

namespace rondo::daemon {
namespace {

struct Flags {
  std::string file;
  std::optional<std::uint64_t> node;
  std::string driver;
  std::vector<std::string> devices;
  std::string socket;
  std::string state_dir;

  void declare(cli::Arguments& arguments) {
    arguments.text("-c,--config", file, "The config file", cli::Need::required);
    arguments.number("--node", node, 1, UINT32_MAX, "This node's id, if its addresses do not tell");
    arguments.choice("--driver", driver, {"dpdk", "kernel"},
                     "By default, dpdk if devices are named");
    arguments.texts("--device", devices, "A PCI address or a DPDK vdev; once for each ring");
    arguments.socket(socket);
    arguments.text("--state-dir", state_dir, "Where the node keeps its state across restarts");
  }

  // The file, overridden by the flags.
  Config read(std::vector<Diagnostic>& remarks) const {
    Config config = load_config(file, &remarks);
    if (node) config.node = static_cast<std::uint32_t>(*node);
    if (!devices.empty()) {
      config.devices = devices;
      config.driver = Config::Driver::dpdk;
    }
    if (driver == "dpdk") config.driver = Config::Driver::dpdk;
    if (driver == "kernel") {
      config.driver = Config::Driver::kernel;
      config.devices = devices;
    }
    config.socket = engine::socket_path(socket.empty() ? config.socket : socket);
    if (!state_dir.empty()) config.state_dir = state_dir;
    return config;
  }
};

// Before any thread starts, so that they all inherit the mask and only sigwait() sees these.
sigset_t hold_signals() {
  std::signal(SIGPIPE, SIG_IGN);
  sigset_t held;
  sigemptyset(&held);
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&held, number);
  pthread_sigmask(SIG_BLOCK, &held, nullptr);
  return held;
}

// Each client takes a descriptor, and the usual soft limit is only 1024.
void raise_file_limit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

int serve(const Flags& flags) {
  const sigset_t signals = hold_signals();
  raise_file_limit();
  std::vector<Diagnostic> remarks;
  const Config config = flags.read(remarks);
  const Logger log{config.logging};
  log(remarks);
  const auto read_again = [&] {
    std::vector<Diagnostic> fresh;
    Config next = flags.read(fresh);
    log(fresh);
    return next;
  };

  // A port that is taken must show before the node joins a ring.
  MetricsServer metrics{config.metrics};
  Engine engine{config, {.log = log, .read_config = read_again}};
  engine::pin_thread(engine.spare_cpus());
  const std::jthread scraping = metrics.serve(engine);
  log(LogLevel::info, fmt::format("Node {} is ready on {}.", engine.node(), config.socket));
  notify_systemd("READY=1");

  for (int received = 0; sigwait(&signals, &received) == 0 && received == SIGHUP;) {
    try {
      engine.reload(read_again());
    } catch (const std::exception& error) {
      log(LogLevel::error, fmt::format("The reload changed nothing: {}", error.what()));
    }
  }
  notify_systemd("STOPPING=1");
  return engine.stop() ? 0 : 1;
}

}  // namespace
}  // namespace rondo::daemon

int main(int argc, char** argv) {
  rondo::daemon::Flags flags;
  return rondo::cli::run({"rondod", "Run one node of a Rondo cluster, in the foreground.",
                          [&](rondo::cli::Arguments& arguments) { flags.declare(arguments); },
                          [&] { return rondo::daemon::serve(flags); }},
                         argc, argv);
}
