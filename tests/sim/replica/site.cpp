#include "tests/sim/replica/site.hpp"

#include "tests/sim/replica/process.hpp"

namespace rondo::sim {

Daemon::Daemon(Site& site, Machine machine, std::size_t nodes)
    : site_(site),
      machine_(machine),
      groups_(static_cast<srp::NodeId>(machine),
              {.expected_votes = static_cast<std::uint32_t>(nodes)},
              {.nodes = nodes, .memberships_per_node = 256}) {}

Daemon::~Daemon() {
  for (const auto& connection : connections_) {
    connection->lost = true;
    if (connection->process != nullptr) connection->process->wake();
  }
}

std::shared_ptr<Connection> Daemon::connect(Process& process, std::uint32_t pid) {
  const Member member{static_cast<std::uint32_t>(machine_), pid, ++last_connection_};
  return connections_.emplace_back(std::make_shared<Connection>(groups_, member, process));
}

srp::Filled Daemon::fill(MutableBytes room, srp::Admit admit) {
  groups_.set_time(site_.wall_clock(machine_));
  return groups_.fill(room, admit);
}

void Daemon::deliver(const srp::Delivery& delivery) {
  groups_.deliver(delivery);
  wake_readers();
}

void Daemon::install(const srp::Configuration& configuration) {
  groups_.install(configuration);
  wake_readers();
}

void Daemon::wake_readers() {
  std::erase_if(connections_, [](const auto& each) { return each->client.detached(); });
  for (const auto& connection : connections_) {
    connection->client.due.clear();
    if (connection->process != nullptr && connection->client.has_notices())
      connection->process->wake();
  }
}

Site::Site(Run& run, LogPlan drawn)
    : random(run.random),
      plan(std::move(drawn)),
      token(plan.cluster.srp.token),
      history(plan.terms),
      clock_skews(plan.cluster.nodes + 1),
      cluster([this] {
        Options options = plan.cluster;
        options.workload = [this](Machine machine) {
          return std::make_unique<Daemon>(*this, machine, plan.cluster.nodes);
        };
        return options;
      }()),
      coverage_(run.coverage) {}

Site::~Site() {
  for (const auto& [what, times] : counts_) coverage_.counts[std::string{what}] += times;
}

Timestamp Site::wall_clock(Machine machine) const {
  return Timestamp{500'000h + now().time_since_epoch() + clock_skews[machine]};
}

Daemon* Site::daemon(Machine machine) {
  return cluster.running(machine) ? static_cast<Daemon*>(&cluster.workload(machine)) : nullptr;
}

void Site::run_for(Duration duration) {
  const Instant outer = std::exchange(horizon_, std::min(horizon_, now() + duration));
  cluster.run_for(horizon_ - now());
  horizon_ = outer;
}

void Site::after(Duration delay, std::function<void()> action) {
  cluster.at(now() + delay, std::move(action));
}

void Site::check_history() const {
  if (!history.violation().empty()) fail(history.violation());
}

}  // namespace rondo::sim
