#pragma once

#include <deque>
#include <functional>

#include "apps/rondo/demo/demo_client.hpp"

namespace rondo::demo {

// Runs traffic through the faults, and says what happens.
class Scenario {
 public:
  // `phase_time` is the least time that each state of the cluster lasts.
  Scenario(DemoCluster& cluster, const Narrator& narrator, std::string_view text,
           Duration phase_time);

  void run();
  // Prints the comparison of the delivery logs. True if they agree.
  bool verdict() const;

 private:
  // Keeps the traffic going for at least `least`, and until every living client is `done`.
  void run_traffic(Duration least, const std::string& what,
                   const std::function<bool(const DemoClient&)>& done);
  // Until every client has delivered, from every sender, a line that is not yet sent.
  void await_fresh_lines();
  void step();
  void print_figures(Instant now);

  DemoCluster& cluster_;
  const Narrator& narrator_;
  const Duration phase_time_;
  std::deque<DemoClient> clients_;
  bool sending_ = false;
  Instant figures_at_ = never;
  std::uint64_t figures_count_ = 0;
};

}  // namespace rondo::demo
