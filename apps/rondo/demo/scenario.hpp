#pragma once

#include <csignal>
#include <deque>
#include <functional>

#include "apps/rondo/demo/demo_client.hpp"

namespace rondo::demo {

// Thrown once the flag that a signal handler sets is up.
struct Interrupted {};

// Runs traffic through the faults, and says what happens.
class Show {
 public:
  // `act` is the least time that each state of the cluster lasts.
  Show(Stage& stage, std::string_view text, Duration act,
       const volatile std::sig_atomic_t& interrupted);

  void perform();
  // Prints the comparison of the ledgers. True if they agree.
  bool verdict() const;

 private:
  void connect(std::uint32_t node, std::string_view text);
  // Keeps the traffic going for at least `least`, and until every living player is `done`.
  void play(Duration least, const std::string& what,
            const std::function<bool(const Player&)>& done);
  // Until every player has delivered, from every sender, a line that is not yet sent.
  void await_fresh_lines();
  void step();
  void print_figures(Instant now);
  void say(const std::string& news) const;

  Stage& stage_;
  const Duration act_;
  const volatile std::sig_atomic_t& interrupted_;
  const Instant opened_ = std::chrono::steady_clock::now();
  std::deque<Player> players_;
  bool sending_ = false;
  Instant figures_at_ = never;
  std::uint64_t figures_count_ = 0;
};

}  // namespace rondo::demo
