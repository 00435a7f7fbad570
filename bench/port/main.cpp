// Rondo's ports with no protocol above them: one between two nodes, or all in a ring of three.

#include "apps/cli/arguments.hpp"
#include "apps/rondo/bench/suite.hpp"
#include "bench/port/bare.hpp"
#include "bench/port/ring.hpp"
#include "drivers/open.hpp"
#include "engine/runtime/driver_settings.hpp"

namespace rondo::bench {
namespace {

class PortBench {
 public:
  void declare(cli::Arguments& arguments) {
    arguments.text("-c,--config", file_, "The config file", cli::Need::required);
    arguments.number("--node", node_, 1, UINT32_MAX, "This node's id");
    arguments.number("--cpu", cpu_, 0, 4095, "The core to run on");
    arguments.flag("--follow", echo_, "Answer node 1");
    arguments.flag("--clients", clients_, "In a ring of three, nodes 1 and 2 each have a client");
    arguments.number("--client-cpu", client_cpu_, 0, 4095, "The core for that client");
    arguments.number("--time", milliseconds_, 1, milliseconds_max,
                     "Milliseconds for each measurement");
  }

  int run() {
    Config config = load_config(file_);
    config.node = static_cast<std::uint32_t>(node_.value_or(0));
    const engine::Plan plan = engine::make_plan({config});
    const auto& peers = plan.node.peers;
    if (peers.empty() || peers.size() > 2)
      throw std::runtime_error("The config must list two nodes or three.");
    const auto ports = drivers::open_devices(engine::driver_settings(plan));
    if (cpu_) engine::pin_thread({static_cast<unsigned>(*cpu_)});
    const std::chrono::milliseconds length(milliseconds_.value_or(1000));
    RingMember self{.node = config.node, .has_client = clients_ && config.node != 3};
    if (client_cpu_) self.client_cpu = static_cast<unsigned>(*client_cpu_);
    for (std::size_t index = 0; index < ports.size(); ++index) {
      self.networks.push_back({ports[index].get()});
      for (const auto& peer : peers)
        self.networks[index].peers.push_back(peer.addresses.at(plan.networks[index].number));
    }
    if (peers.size() == 2) {
      echo_ ? follow_ring(self) : measure_ring(self, length);
    } else {
      const drivers::Endpoint peer = self.networks[0].peers[0];
      echo_ ? echo_bare(*ports[0], peer)
            : measure_bare(*ports[0], peer, plan.node.datagram_max, length);
    }
    return 0;
  }

 private:
  std::string file_;
  std::optional<std::uint64_t> node_;
  std::optional<std::uint64_t> cpu_;
  bool echo_ = false;
  bool clients_ = false;
  std::optional<std::uint64_t> client_cpu_;
  std::optional<std::uint64_t> milliseconds_;
};

}  // namespace
}  // namespace rondo::bench

int main(int argc, char** argv) {
  rondo::bench::PortBench bench;
  return rondo::cli::run({"port_bench", "Measure the driver alone.",
                          [&](rondo::cli::Arguments& arguments) { bench.declare(arguments); },
                          [&] { return bench.run(); }},
                         argc, argv);
}
