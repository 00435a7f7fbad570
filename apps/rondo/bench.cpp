#include "apps/rondo/bench/session_transport.hpp"
#include "apps/rondo/bench/suite.hpp"
#include "apps/rondo/command.hpp"

namespace rondo::cli {
namespace {

class BenchCommand final : public Command {
 public:
  void declare(Arguments& arguments) override {
    suite_.declare(arguments);
    arguments.socket(socket_);
  }

  int run() override {
    suite_.plan();
    const std::size_t nodes = ring_size();
    bench::SessionTransport transport{Session({.socket = socket_})};
    suite_.run(transport, nodes);
    return 0;
  }

 private:
  std::size_t ring_size() const {
    Session session({.socket = socket_, .cluster_events = true});
    for (;;) {
      const Batch& batch = session.receive(bench::wait_step);
      require(batch.status);
      if (batch.cluster != nullptr && !batch.cluster->transitional) {
        return batch.cluster->nodes.size();
      }
    }
  }

  bench::Suite suite_;
  std::string socket_;
};

}  // namespace

std::unique_ptr<Command> bench_command() { return std::make_unique<BenchCommand>(); }

}  // namespace rondo::cli
