// engine_habits CONFIG: forks and restarts as a host of an engine does, and fails if that goes
// wrong.

#include <csignal>
#include <optional>

#include <rondo/engine.hpp>

#include "tests/require.hpp"

namespace rondo::test {
namespace {

std::optional<Engine> engine;  // Static, so that a child's exit() destroys it.

void require_working(Engine& node) {
  Session session = node.connect();
  require(session.join("g") == Status::ok && session.send("g", "hello") == Status::ok);
  while (session.receive().messages.empty()) continue;
  require(node.status_json().find(R"("problem": "")") != std::string::npos);
}

// It ends with the test, or by itself.
pid_t start_worker() {
  return in_child([] { ::sleep(60); });
}

void run(const Config& config) {
  // The first host crashes, and its worker lives on. It is a child, so that our DPDK is unused.
  std::array<int, 2> news{};
  require(::pipe(news.data()) == 0);
  require(ends_well(in_child([&] {
    engine.emplace(config);
    const pid_t worker = start_worker();
    require(::write(news[1], &worker, sizeof worker) > 0);
  })));
  pid_t orphan = 0;
  require(::read(news[0], &orphan, sizeof orphan) > 0);
  engine.emplace(config);
  require_working(*engine);
  ::kill(orphan, SIGKILL);

  require(ends_well(in_child([] { std::exit(0); })));
  require_working(*engine);

  const pid_t worker = start_worker();
  require(engine->stop());
  Engine successor{config};
  engine.reset();
  require_working(successor);
  require(Session{{.socket = config.socket}}.self().node == successor.node());
  ::kill(worker, SIGKILL);
}

}  // namespace
}  // namespace rondo::test

int main(int argc, char** argv) {
  rondo::test::require(argc == 2);
  rondo::test::run(rondo::load_config(argv[1]));
}
