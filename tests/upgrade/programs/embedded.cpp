// embedded CONFIG: makes each call of release 1's embedding API as node 2 of two. It sends once a
// member on node 1 is in the group, and stops when its input ends.

#include <atomic>
#include <iostream>

#include <rondo/engine.hpp>

#include "require.h"

namespace {

bool has(const std::string& text, const char* part) { return text.find(part) != std::string::npos; }

void read_configs(const rondo::Config& config) {
  REQUIRE(config.node == 2 && config.nodes[1].addresses.size() == 2);
  REQUIRE(config.rrp.mode == rondo::Config::RrpMode::active && config.logging.to_stderr);
  REQUIRE(rondo::effective_config(config).totem.consensus > config.totem.token);
  REQUIRE(rondo::parse_config(to_string(config)).cluster_name == config.cluster_name);
  try {
    rondo::parse_config("totem {\ntoken: soon\n}\n", "typed");
    REQUIRE(false);
  } catch (const rondo::ConfigError& error) {
    REQUIRE(error.diagnostic().line == 2 && has(to_string(error.diagnostic()), "typed:2"));
  }
}

void send_in_company(rondo::Session session) {
  REQUIRE(session.join("upgrade") == rondo::Status::ok);
  for (;;) {
    const rondo::Batch& batch = session.receive(std::chrono::minutes{1});
    REQUIRE(batch.status == rondo::Status::ok);
    if (batch.view != nullptr && batch.view->members.size() == 2) break;
  }
  REQUIRE(session.send("upgrade", "from inside") == rondo::Status::ok);
  REQUIRE(session.flush() == rondo::Status::ok);
}

void poll_alone(rondo::Config config) {
  config.nodes.erase(config.nodes.begin());
  rondo::Engine engine{config, {.polled = true}};
  rondo::Session session = engine.connect({.cluster_events = true});
  while (session.receive(rondo::no_wait).cluster == nullptr) engine.poll();
  REQUIRE(engine.stop());
}

}  // namespace

int main(int argc, char** argv) {
  REQUIRE(argc == 2);
  std::vector<rondo::Diagnostic> remarks;
  const rondo::Config config = rondo::load_config(argv[1], &remarks);
  read_configs(config);

  std::atomic<int> lines = 0;
  std::atomic<int> reads = 0;
  const auto read_again = [&] {
    ++reads;
    return rondo::load_config(argv[1]);
  };
  {
    rondo::Engine engine{
        config,
        {.log = [&](rondo::LogLevel, std::string_view) { ++lines; }, .read_config = read_again}};
    REQUIRE(engine.node() == 2 && !engine.spare_cpus().empty());
    send_in_company(engine.connect());
    // A program may take a function's address, which an overload would make ambiguous.
    const auto reload = &rondo::Engine::reload;
    (engine.*reload)(config);
    engine.set_ring_enabled(1, true);
    REQUIRE(has(engine.status_json(), R"("node": 2)") && has(engine.metrics(), "rondo_members 2"));
    std::cin.get();
    REQUIRE(engine.stop());
  }
  REQUIRE(lines > 0 && reads == 1);
  poll_alone(config);
  std::cout << "done\n";
}
