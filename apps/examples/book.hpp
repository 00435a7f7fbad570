#pragma once

#include <algorithm>
#include <charconv>
#include <deque>
#include <istream>
#include <map>
#include <ostream>

#include <rondo/state_machine.hpp>

// A limit order book, as a state machine. It knows nothing of networks, disks or failures.
//
//   buy 10 at 99   ->  filled 4          The other 6 rest in the book.
//   report         ->  orders 1 traded 4 resting 1 digest 5319...
class Book : public rondo::StateMachine {
 public:
  struct Order {
    bool buy = false;
    std::uint32_t quantity = 0;
    std::uint32_t price = 0;

    std::string text() const {
      return (buy ? "buy " : "sell ") + std::to_string(quantity) + " at " + std::to_string(price);
    }
  };

  // A bad command gets a reply. An exception would end every replica, and again at each restart.
  std::string execute(std::string_view command) {
    if (command == "report") return report();
    const std::optional<Order> order = parse(command);
    if (!order) return "refused: an order is buy|sell QUANTITY at PRICE";
    const std::uint32_t filled = match(*order);
    ++orders_;
    traded_ += filled;
    return "filled " + std::to_string(filled);
  }

  std::string report() const {
    std::uint64_t resting = 0;
    std::uint64_t digest = 0;
    for_each_resting([&](const Order& order) {
      ++resting;
      for (const std::uint64_t field : {order.buy ? 1U : 2U, order.quantity, order.price})
        digest = (digest + field) * 0x100000001b3;
    });
    return "orders " + std::to_string(orders_) + " traded " + std::to_string(traded_) +
           " resting " + std::to_string(resting) + " digest " + std::to_string(digest);
  }

  std::string apply(const rondo::Entry& entry, rondo::Timers&) override {
    return execute(entry.command);
  }

  std::string query(std::string_view) const override { return report(); }

  void save(std::ostream& out) const override {
    out << orders_ << ' ' << traded_ << '\n';
    for_each_resting([&](const Order& order) { out << order.text() << '\n'; });
  }

  // Resting orders do not cross, so entering them again rebuilds the book.
  void load(std::istream& in) override {
    *this = {};
    in >> orders_ >> traded_ >> std::ws;
    for (std::string line; std::getline(in, line);) match(parse(line).value());
  }

 private:
  using Side = std::map<std::uint32_t, std::deque<std::uint32_t>>;  // By price, oldest first.

  static std::optional<Order> parse(std::string_view text) {
    const auto word = [&](std::string_view expected) {
      const bool found = text.starts_with(expected);
      if (found) text.remove_prefix(expected.size());
      return found;
    };
    const auto number = [&](std::uint32_t& value) {
      const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
      text.remove_prefix(end - text.data());
      return error == std::errc{} && value > 0;
    };
    Order order{.buy = word("buy ")};
    const bool valid = (order.buy || word("sell ")) && number(order.quantity) && word(" at ") &&
                       number(order.price) && text.empty();
    return valid ? std::optional{order} : std::nullopt;
  }

  // Trades with the best prices on the other side, rests what is left, and gives what was filled.
  std::uint32_t match(const Order& order) {
    Side& opposite = order.buy ? asks_ : bids_;
    std::uint32_t open = order.quantity;
    while (open > 0 && !opposite.empty()) {
      const auto best = order.buy ? opposite.begin() : std::prev(opposite.end());
      auto& [price, level] = *best;
      if (order.buy ? price > order.price : price < order.price) break;
      const std::uint32_t filled = std::min(open, level.front());
      open -= filled;
      level.front() -= filled;
      if (level.front() == 0) level.pop_front();
      if (level.empty()) opposite.erase(best);
    }
    if (open > 0) (order.buy ? bids_ : asks_)[order.price].push_back(open);
    return order.quantity - open;
  }

  template <class Visit>
  void for_each_resting(const Visit& visit) const {
    for (const bool buy : {true, false}) {
      for (const auto& [price, level] : buy ? bids_ : asks_) {
        for (const std::uint32_t quantity : level) visit(Order{buy, quantity, price});
      }
    }
  }

  Side bids_;
  Side asks_;
  std::uint64_t orders_ = 0;
  std::uint64_t traded_ = 0;
};
