// The token core's time for each packet, with no second core in the way. Polled engines take turns
// on one thread, joined by net_ring. Node 1 floods and every node has a reader. Only the turns of
// nodes 1 and 2 are timed, and in the pipelined layout those two have pollers on another core.
//
// 32 engines empty each other's caches and three do not, whereas separate hosts would be alike. So
// to compare sizes, the caches can be emptied before every rotation.

#include <filesystem>
#include <functional>

#include <fmt/format.h>
#include <nlohmann/json.hpp>
#include <rondo/engine.hpp>
#include <unistd.h>

#include "apps/cli/arguments.hpp"
#include "bench/core/ring_switch.hpp"
#include "bench/eal.hpp"
#include "bench/numbered_session.hpp"
#include "bench/ring_loads.hpp"
#include "engine/placement/placement.hpp"
#include "srp/time.hpp"

namespace rondo::bench {
namespace {

using Clock = std::chrono::steady_clock;

struct Setup {
  std::string folder;
  std::optional<std::uint64_t> nodes;
  std::optional<std::uint64_t> networks;
  std::optional<std::uint64_t> size;
  std::optional<std::uint64_t> cpu;
  std::optional<std::uint64_t> poller_cpu;
  std::optional<std::uint64_t> milliseconds;
  bool sealed = false;
  bool cold = false;
};

struct TimedNode {
  TimedNode(const Config& config, std::vector<std::uint16_t> ports, std::size_t size)
      : engine(config, {.polled = true, .dpdk_ports = std::move(ports)}),
        session(engine.connect(), size) {}

  double packets_delivered() const {
    return nlohmann::json::parse(engine.status_json())["counters"]["packets_delivered"];
  }

  Engine engine;
  NumberedSession session;
  Duration busy{};
};

class CoreBench {
 public:
  explicit CoreBench(const Setup& setup) : setup_(setup) {
    const std::size_t nodes = setup.nodes.value_or(3);
    for (std::size_t network = 0; network < setup.networks.value_or(2); ++network)
      switches_.emplace_back(network, nodes, 1500);
    for (std::size_t host = 0; host < nodes; ++host) {
      std::vector<std::uint16_t> ports;
      ports.reserve(switches_.size());
      for (const RingSwitch& each : switches_) ports.push_back(each.port(host));
      nodes_.push_back(std::make_unique<TimedNode>(config_for(host + 1, nodes), std::move(ports),
                                                   setup.size.value_or(1024)));
    }
  }

  void run() {
    const auto joined = [&](const auto& node) { return node->session.members() == nodes_.size(); };
    while (!std::ranges::all_of(nodes_, joined)) rotate();
    // Until every page of the queues and the store has been touched.
    while (nodes_[0]->packets_delivered() < 16'000) flood(250ms);
    while (!report_period(std::chrono::milliseconds(setup_.milliseconds.value_or(1000)))) continue;
  }

 private:
  // False if the period must be run again.
  bool report_period(Duration length) {
    TimedNode& sender = *nodes_[0];
    const std::vector loads_before = ring_loads(sender.engine);
    const double packets_before = sender.packets_delivered();
    const std::uint64_t sent_before = sender.session.sent();
    sender.busy = nodes_[1]->busy = {};
    flood(length);
    if (!even_loads(loads_before, ring_loads(sender.engine))) return false;

    const double packets = sender.packets_delivered() - packets_before;
    const auto messages = static_cast<double>(sender.session.sent() - sent_before);
    fmt::print(R"({{"sender": {:.1f}, "receiver": {:.1f}, "sender_per_message": {:.1f}}})"
               "\n",
               to_seconds(sender.busy) * 1e9 / packets, to_seconds(nodes_[1]->busy) * 1e9 / packets,
               to_seconds(sender.busy) * 1e9 / messages);
    return true;
  }

  Config config_for(std::size_t node, std::size_t nodes) const {
    Config config;
    config.cluster_name = "bench";
    config.node = static_cast<std::uint32_t>(node);
    if (switches_.size() > 1) config.rrp.mode = Config::RrpMode::active;
    for (std::uint32_t id = 1; id <= nodes; ++id) {
      Config::Node& listed = config.nodes.emplace_back(Config::Node{id});
      for (std::size_t network = 0; network < switches_.size(); ++network)
        listed.addresses.push_back(fmt::format("198.18.{}.{}", network, id));
    }
    if (setup_.sealed) config.sealing = {.enabled = true, .key = std::string(128, 'k')};
    if (setup_.poller_cpu && node <= 2) config.layout = Config::Layout::pipelined;
    config.state_dir = fmt::format("{}/state{}", setup_.folder, node);
    std::filesystem::create_directories(config.state_dir);
    return config;
  }

  // A turn that finds nothing to do is spare time, and is not counted.
  void rotate() {
    for (std::size_t host = 0; host < nodes_.size(); ++host) {
      TimedNode& node = *nodes_[host];
      const Instant began = Clock::now();
      if (node.engine.poll()) node.busy += Clock::now() - began;
      for (RingSwitch& each : switches_) each.forward(host);
      while (node.session.receive()) continue;
    }
  }

  // Until every node has all that was sent.
  void flood(Duration length) {
    NumberedSession& sender = nodes_[0]->session;
    for (const Instant end = Clock::now() + length; Clock::now() < end; rotate()) {
      sender.send_burst(SIZE_MAX);
      for (std::size_t at = 0; at < ballast_.size(); at += 64) ++ballast_[at];
    }
    const auto has_all = [&](const auto& node) {
      return node->session.received(1) == sender.sent();
    };
    while (!std::ranges::all_of(nodes_, has_all)) rotate();
    // So that the status, which is published ten times a second, is up to date.
    for (const Instant end = Clock::now() + 110ms; Clock::now() < end;) idle();
  }

  void idle() {
    const std::array busy{nodes_[0]->busy, nodes_[1]->busy};
    rotate();
    nodes_[0]->busy = busy[0];
    nodes_[1]->busy = busy[1];
  }

  const Setup& setup_;
  std::vector<std::uint8_t> ballast_ = std::vector<std::uint8_t>(setup_.cold ? 32U << 20 : 0);
  std::vector<RingSwitch> switches_;
  std::vector<std::unique_ptr<TimedNode>> nodes_;
};

int measure(const Setup& setup) {
  ::alarm(static_cast<unsigned>(setup.milliseconds.value_or(1000) / 500) + 100);
  const auto cpu = static_cast<unsigned>(setup.cpu.value_or(0));
  start_bare_eal(cpu, 1024);
  // An engine puts its pollers on the CPUs of the thread that starts it.
  engine::pin_thread({static_cast<unsigned>(setup.poller_cpu.value_or(cpu))});
  CoreBench bench{setup};
  engine::pin_thread({cpu});
  bench.run();
  // An engine that stopped would wait for the others, which nobody polls meanwhile.
  std::fflush(stdout);
  std::_Exit(0);
}

}  // namespace
}  // namespace rondo::bench

int main(int argc, char** argv) {
  using namespace rondo;
  bench::Setup setup;
  const auto declare = [&](cli::Arguments& arguments) {
    arguments.text("FOLDER", setup.folder, "For the nodes' state", cli::Need::required);
    arguments.number("--nodes", setup.nodes, 2, 32, "Default: 3");
    arguments.number("--networks", setup.networks, 1, 4, "Active ones (default: 2)");
    arguments.number("--size", setup.size, 16, 65536, "Of a message (default: 1024)");
    arguments.number("--cpu", setup.cpu, 0, 4095, "For the token cores");
    arguments.number("--poller-cpu", setup.poller_cpu, 0, 4095, "Use the pipelined layout");
    arguments.number("--time", setup.milliseconds, 1, 600'000, "Milliseconds");
    arguments.flag("--sealed", setup.sealed, "Encrypt");
    arguments.flag("--cold", setup.cold, "Empty the caches before every rotation");
  };
  const auto measure = std::bind_front(bench::measure, std::cref(setup));
  return cli::run({"core_bench", "Time the token core.", declare, measure}, argc, argv);
}
