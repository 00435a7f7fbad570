#include "apps/rondo/demo/trader.hpp"

namespace rondo::demo {
namespace {

constexpr std::size_t orders_at_once = 10;
constexpr std::size_t pending_orders_max = 500;

}  // namespace

void Trader::place_orders() {
  const auto between = [this](std::uint32_t least, std::uint32_t most) {
    return std::uniform_int_distribution{least, most}(random_);
  };
  const std::size_t limit = std::min(placed() + orders_at_once, answered_ + pending_orders_max);
  while (placed() < limit) {
    const Book::Order order{between(0, 1) == 1, between(1, 100), between(95, 105)};
    if (client_.submit(order.text()) != Status::ok) return;
    receipts_.push_back({order});
  }
}

void Trader::collect_receipts() {
  for (const Outcome& outcome : client_.poll(no_wait)) {
    Receipt& receipt = receipts_.at(answered_++);
    receipt.position = outcome.position;
    if (outcome.result == Outcome::Result::applied) receipt.reply = outcome.reply;
  }
}

}  // namespace rondo::demo
