#include "tests/sim/replica/caller.hpp"

#include <fmt/format.h>

namespace rondo::sim {

std::string Caller::draw_command() {
  using Action = checker::Command::Action;
  Random& random = site_.random;
  checker::Command command{.client = client_,
                           .id = site_.history.next_id(client_),
                           .reply_size = random.pick<std::uint16_t>({0, 8, 8, 8, 8, 60})};
  if (random.chance(site_.plan.timer_share)) {
    command.action = random.pick({Action::set_timer, Action::set_timer, Action::cancel_timer});
    command.timer = static_cast<std::uint8_t>(random.below(4));
    command.delay_us = static_cast<std::uint32_t>(site_.a_while() / 1us);
  }
  return command.text(random.below((random.chance(0.05) ? site_.plan.padding : 16) + 1));
}

bool Caller::accept(Status status, const std::string& command) {
  if (status == Status::full && site_.history.pending(client_) > 0) return false;
  if (status != Status::ok)
    fail(fmt::format("client {} is refused with status {}", client_, static_cast<int>(status)));
  site_.history.submitted(client_, command);
  return true;
}

void Caller::take(const Outcome& outcome) {
  static constexpr std::array results{"outcomes: applied", "outcomes: reply lost",
                                      "outcomes: unknown"};
  const char* result = results.at(static_cast<std::size_t>(outcome.result));
  if (site_.tracing()) {
    site_.cluster.trace(0, fmt::format("client {} has {}, call {} at {}", client_, result,
                                       outcome.id, outcome.position));
  }
  site_.count(result);
  site_.history.completed(client_, outcome);
}

}  // namespace rondo::sim
