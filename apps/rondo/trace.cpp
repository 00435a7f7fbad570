#include <fmt/chrono.h>

#include "apps/rondo/command.hpp"
#include "engine/client/admin_request.hpp"
#include "engine/telemetry/flight_recorder.hpp"

namespace rondo::cli {
namespace {

std::string stamp(const engine::Monitor& monitor, Instant instant) {
  using namespace std::chrono;
  const system_clock::time_point time = monitor.wall_time(instant);
  const auto whole = floor<seconds>(time);
  return fmt::format("{:%F %T}.{:06}", fmt::localtime(system_clock::to_time_t(whole)),
                     duration_cast<microseconds>(time - whole).count());
}

void print_last_sign_of_life(const engine::Monitor& monitor) {
  const auto snapshot = monitor.snapshot();
  if (!snapshot) return;
  const srp::Status& srp = snapshot->node.srp;
  fmt::print("{} Last counters: {} messages delivered, {} tokens, {} retransmits; state {}.\n",
             stamp(monitor, snapshot->taken), snapshot->groups.messages_delivered,
             srp.counters.tokens, srp.counters.retransmits, engine::name(srp.state));
}

class TraceCommand final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.text("FILE", file_, "A copy of a flight recorder, in place of the daemon's own");
    arguments.socket(socket_);
    arguments.flag("--previous", previous_, "The run before the latest start");
  }
  int run() override {
    if (!file_.empty() && previous_) throw std::runtime_error("Give FILE or --previous, not both.");
    const auto monitor = engine::read_monitor(
        file_.empty() ? engine::monitor_path(engine::socket_path(socket_), previous_) : file_);
    std::uint64_t total = 0;
    const std::vector<engine::FlightRecord> records = monitor->records(total);
    fmt::print("Node {}, process {}: {} of {} events\n",
               static_cast<std::uint32_t>(monitor->node()), monitor->pid(), records.size(), total);
    for (const engine::FlightRecord& record : records) {
      fmt::print("{} {}\n", stamp(*monitor, record.when), engine::describe(record.what));
    }
    print_last_sign_of_life(*monitor);
    return 0;
  }

 private:
  std::string file_;
  std::string socket_;
  bool previous_ = false;
};

}  // namespace

std::unique_ptr<Command> trace_command() { return std::make_unique<TraceCommand>(); }

}  // namespace rondo::cli
