#pragma once

#include <array>
#include <functional>

#include "apps/rondo/demo/demo_cluster.hpp"
#include "apps/rondo/demo/narrator.hpp"
#include "apps/rondo/demo/trader.hpp"

namespace rondo::demo {

// Runs the example's order book through a partition, a kill of everything and a wiped disk. Each
// node has a trader, and a replica in a process of its own.
class BookScenario {
 public:
  // `phase_time` is the least time that the traders have between two faults.
  BookScenario(DemoCluster& cluster, const Narrator& narrator, Duration phase_time)
      : cluster_(cluster), narrator_(narrator), phase_time_(phase_time) {}

  void run();
  // Prints the comparison of the replicas' books with the traders' receipts. True if they agree.
  bool verdict();

 private:
  void open();
  void partition();
  void kill_everything();
  void wipe_disk();

  LogAddress address(std::uint32_t node) const;
  std::filesystem::path folder(std::uint32_t node) const;
  void start_replica(std::uint32_t node);

  // Keeps the traders going for at least `least`, and until `done`.
  void trade(Duration least, const std::string& what, const std::function<bool()>& done);
  // Until each trader, but for that on node `except`, has a receipt for an order that is not yet
  // placed.
  void await_fresh_receipts(std::uint32_t except = 0);
  // Until every replica has its vote, and has applied all that is committed now.
  void await_replicas();
  std::size_t answered() const;

  DemoCluster& cluster_;
  const Narrator& narrator_;
  const Duration phase_time_;
  std::array<std::optional<Child>, node_count> replicas_;
  std::vector<Trader> traders_;
  bool placing_ = true;
  bool minority_waited_ = false;
};

}  // namespace rondo::demo
