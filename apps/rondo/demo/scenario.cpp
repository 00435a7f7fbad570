#include "apps/rondo/demo/scenario.hpp"

#include <algorithm>
#include <thread>

#include <fmt/core.h>
#include <poll.h>

#include "apps/rondo/units.hpp"

namespace rondo::demo {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::uint32_t victim = node_count;
constexpr Duration figures_interval = 500ms;
constexpr Duration patience = 60s;
constexpr auto figures_row = "{:>7} {:>11} {:>10} {:>10}  {:<7} {:<7} {}\n";

double in_seconds(Duration duration) { return std::chrono::duration<double>{duration}.count(); }

std::string percentile(std::vector<Duration>& samples, std::size_t percent) {
  if (samples.empty()) return "-";
  const auto at = samples.begin() + static_cast<std::ptrdiff_t>(samples.size() * percent / 100);
  std::nth_element(samples.begin(), at, samples.end());
  return cli::time_text(in_seconds(*at));
}

bool print_check(bool holds, const std::string& claim) {
  fmt::print("  {:<5} {}\n", holds ? "ok" : "WRONG", claim);
  return holds;
}

}  // namespace

Show::Show(Stage& stage, std::string_view text, Duration act,
           const volatile std::sig_atomic_t& interrupted)
    : stage_(stage), act_(act), interrupted_(interrupted) {
  for (std::uint32_t node = 1; node <= node_count; ++node) connect(node, text);
}

void Show::connect(std::uint32_t node, std::string_view text) {
  const auto tell = [this, node](const std::string& news) {
    if (sending_) say(fmt::format("node {} {}", node, news));
  };
  while (players_.size() < node) {
    if (interrupted_ != 0) throw Interrupted{};
    stage_.check_running(node);
    try {
      players_.emplace_back(stage_.socket(node), text, tell);
    } catch (const ConnectError&) {
      if (Clock::now() > opened_ + patience) throw;
      std::this_thread::sleep_for(20ms);
    }
  }
}

void Show::perform() {
  const auto members = [](std::size_t count) {
    return [count](const Player& player) { return player.seen().members.size() == count; };
  };
  const auto ring_faulty = [](bool faulty) {
    return [faulty](const Player& player) { return player.seen().faulty[0] == faulty; };
  };
  play({}, "the nodes to find each other", members(node_count));
  fmt::print(figures_row, "time", "messages/s", "p50", "p99", "ring 0", "ring 1", "view");
  sending_ = true;
  figures_at_ = Clock::now();
  play(act_, "traffic", [](const Player& player) { return player.ledger().size() > 0; });

  say(stage_.refusal() ? "DISABLING ring 0, as loopback has no cable to cut" : "CUTTING ring 0");
  stage_.set_cut(0, true);
  play(act_, "ring 0 to be marked faulty", ring_faulty(true));
  await_fresh_lines();
  say("every node delivers new lines without ring 0");

  say("MENDING ring 0");
  stage_.set_cut(0, false);
  play(act_ / 2, "ring 0 to return", ring_faulty(false));

  say(fmt::format("KILLING node {}", victim));
  players_[victim - 1].expect_loss();
  stage_.kill(victim);
  play({}, "a view without the dead node", members(node_count - 1));
  play(act_, "traffic", members(node_count - 1));

  for (Player& player : players_) player.wind_up();
  play({}, "the last messages", [this](const Player& player) {
    return std::ranges::all_of(players_, [&](const Player& sender) {
      return sender.lost() || (sender.finished() && player.ledger().from(sender.node()).lines() >=
                                                        sender.sent().lines());
    });
  });
}

// A script starts again at its end, so even the shortest has more to send.
void Show::await_fresh_lines() {
  std::array<std::uint64_t, node_count> sent{};
  for (const Player& sender : players_) sent.at(sender.node() - 1) = sender.sent().lines();
  play({}, "delivery without ring 0", [&](const Player& player) {
    return std::ranges::all_of(players_, [&](const Player& sender) {
      return player.ledger().from(sender.node()).lines() > sent.at(sender.node() - 1);
    });
  });
}

void Show::play(Duration least, const std::string& what,
                const std::function<bool(const Player&)>& done) {
  const Instant start = Clock::now();
  Instant give_up = start + least + patience;
  const auto over = [&](const Player& player) { return player.lost() || done(player); };
  for (Instant now = start; now < start + least || !std::ranges::all_of(players_, over);
       now = Clock::now()) {
    if (interrupted_ != 0) throw Interrupted{};
    if (now > give_up) throw std::runtime_error("The demo gave up waiting for " + what + ".");
    if (now >= figures_at_ + figures_interval) print_figures(now);
    const std::uint64_t before = players_[0].ledger().size();
    step();
    // The rest of a large file takes what time it takes.
    if (players_[0].winding_up() && players_[0].ledger().size() > before) give_up = now + patience;
  }
}

void Show::step() {
  bool worked = false;
  for (Player& player : players_) {
    worked |= player.receive();
    if (sending_) worked |= player.send();
  }
  if (worked) return;
  std::vector<pollfd> waits;
  for (Player& player : players_) {
    if (!player.lost()) waits.push_back({player.descriptor(), POLLIN});
  }
  poll(waits.data(), waits.size(), 20);
}

void Show::print_figures(Instant now) {
  const Player& first = players_[0];
  std::vector<Duration> latencies;
  for (Player& player : players_) {
    std::ranges::copy(player.take_latencies(), std::back_inserter(latencies));
  }
  const auto delivered = static_cast<double>(first.ledger().size() - figures_count_);
  const auto ring = [&](int number) { return first.seen().faulty[number] ? "FAULTY" : "ok"; };
  fmt::print(figures_row, fmt::format("{:.1f} s", in_seconds(now - opened_)),
             cli::count_text(delivered / in_seconds(now - figures_at_)), percentile(latencies, 50),
             percentile(latencies, 99), ring(0), ring(1), first.seen().view());
  figures_at_ = now;
  figures_count_ = first.ledger().size();
}

void Show::say(const std::string& news) const {
  fmt::print("{:>5.1f} s  >> {}\n", in_seconds(Clock::now() - opened_), news);
}

bool Show::verdict() const {
  const Ledger& first = players_[0].ledger();
  const Ledger& dead = players_[victim - 1].ledger();
  fmt::print("\nComparing what the nodes delivered:\n");
  bool agreed = print_check(
      first.same_order(players_[1].ledger()),
      fmt::format("nodes 1 and 2 delivered the same {} messages in the same order", first.size()));
  agreed &= print_check(
      dead.is_start_of(first, victim),
      fmt::format("node {} kept that order for the {} that it lived to see", victim, dead.size()));
  agreed &= print_check(
      std::ranges::all_of(players_, [](const Player& each) { return each.ledger().wrong() == 0; }),
      "each message was its sender's next line, byte for byte");
  for (const Player& sender : players_) {
    if (sender.node() == victim) continue;
    agreed &=
        print_check(first.from(sender.node()).lines() == sender.sent().lines(),
                    fmt::format("all {} from node {} arrived; whole copies of the text: {}",
                                sender.sent().lines(), sender.node(), sender.sent().copies()));
  }
  fmt::print("{}\n", agreed ? "The nodes agree." : "The nodes DIFFER.");
  return agreed;
}

}  // namespace rondo::demo
