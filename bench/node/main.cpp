// The benchmarks that are a node themselves, each on one core: `rondo bench` on a polled engine,
// and the bare driver.

#include <rondo/engine.hpp>

#include "apps/rondo/bench/session_transport.hpp"
#include "apps/rondo/bench/suite.hpp"
#include "bench/node/bare.hpp"
#include "drivers/open.hpp"
#include "engine/runtime/driver_settings.hpp"

namespace rondo::bench {
namespace {

class PolledTransport final : public SessionTransport {
 public:
  explicit PolledTransport(Engine& engine) : SessionTransport(engine.connect()), engine_(engine) {}

  void receive(Listener& listener, Duration /*timeout*/) override {
    engine_.poll();
    SessionTransport::receive(listener, no_wait);
  }

 private:
  Engine& engine_;
};

class NodeBench {
 public:
  void declare(cli::Arguments& arguments) {
    cli::Arguments embedded = arguments.subcommand("embedded", "Run the benchmark on an engine",
                                                   [this] { embedded_ = true; });
    declare_node(embedded);
    suite_.declare(embedded);

    cli::Arguments bare = arguments.subcommand("bare", "Measure ring 0's driver alone", [] {});
    declare_node(bare);
    bare.flag("--follow", echo_, "Answer the other node");
    bare.number("--time", milliseconds_, 1, milliseconds_max, "Milliseconds for each measurement");
  }

  int run() {
    Config config = load_config(file_);
    config.node = static_cast<std::uint32_t>(node_.value_or(0));
    config.devices = devices_;
    config.state_dir = state_dir_;
    config.layout = Config::Layout::inlined;
    embedded_ ? run_embedded(config) : run_bare(config);
    return 0;
  }

 private:
  void declare_node(cli::Arguments& arguments) {
    arguments.text("-c,--config", file_, "The config file", cli::Need::required);
    arguments.number("--node", node_, 1, UINT32_MAX, "This node's id");
    arguments.texts("--device", devices_, "A DPDK device; once for each ring");
    arguments.text("--state-dir", state_dir_, "Where the node keeps its state");
    arguments.number("--cpu", cpu_, 0, 4095, "The core to run on");
  }

  void pin() const {
    if (cpu_) engine::pin_thread({static_cast<unsigned>(*cpu_)});
  }

  void run_embedded(const Config& config) {
    suite_.plan();
    const auto log = [](LogLevel /*level*/, std::string_view line) {
      std::fprintf(stderr, "%.*s\n", static_cast<int>(line.size()), line.data());
    };
    Engine engine{config, {.log = log, .polled = true}};
    pin();
    PolledTransport transport(engine);
    suite_.run(transport, config.nodes.size());
  }

  void run_bare(const Config& config) const {
    const engine::Plan plan = engine::make_plan({config});
    if (plan.node.peers.size() != 1) throw std::runtime_error("The config must list two nodes.");
    const drivers::Endpoint peer = plan.node.peers[0].addresses.at(plan.networks[0].number);
    const auto ports = drivers::open_devices(engine::driver_settings(plan));
    pin();
    if (echo_) return echo_bare(*ports[0], peer);
    measure_bare(*ports[0], peer, plan.node.datagram_max,
                 std::chrono::milliseconds(milliseconds_.value_or(1000)));
  }

  bool embedded_ = false;
  std::string file_;
  std::optional<std::uint64_t> node_;
  std::vector<std::string> devices_;
  std::string state_dir_;
  std::optional<std::uint64_t> cpu_;
  Suite suite_;
  bool echo_ = false;
  std::optional<std::uint64_t> milliseconds_;
};

}  // namespace
}  // namespace rondo::bench

int main(int argc, char** argv) {
  rondo::bench::NodeBench bench;
  return rondo::cli::run({"node_bench", "Measure a node inside this process.",
                          [&](rondo::cli::Arguments& arguments) { bench.declare(arguments); },
                          [&] { return bench.run(); }},
                         argc, argv);
}
