#pragma once

#include <csignal>
#include <deque>
#include <functional>

#include "apps/rondo/demo/demo_client.hpp"

namespace rondo::demo {

// Thrown once the flag that a signal handler sets is up.
struct Interrupted {};

// Runs traffic through the faults, and says what happens.
class Scenario {
 public:
  // `act` is the least time that each state of the cluster lasts.
  Scenario(DemoCluster& cluster, std::string_view text, Duration phase_time,
           const volatile std::sig_atomic_t& interrupted);

  void run();
  // Prints the comparison of the delivery logs. True if they agree.
  bool verdict() const;

 private:
  void connect(std::uint32_t node, std::string_view text);
  // Keeps the traffic going for at least `least`, and until every living client is `done`.
  void run_traffic(Duration least, const std::string& what,
                   const std::function<bool(const DemoClient&)>& done);
  // Until every client has delivered, from every sender, a line that is not yet sent.
  void await_fresh_lines();
  void step();
  void print_figures(Instant now);
  void say(const std::string& news) const;

  DemoCluster& cluster_;
  const Duration phase_time_;
  const volatile std::sig_atomic_t& interrupted_;
  const Instant opened_ = std::chrono::steady_clock::now();
  std::deque<DemoClient> clients_;
  bool sending_ = false;
  Instant figures_at_ = never;
  std::uint64_t figures_count_ = 0;
};

}  // namespace rondo::demo
