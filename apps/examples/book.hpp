#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <deque>
#include <map>
#include <string>
#include <string_view>

// A limit order book. The same orders in the same sequence give the same book.
class Book {
 public:
  struct Order {
    std::int64_t price = 0;
    std::int64_t quantity = 0;  // Positive buys, negative sells.
  };

  void add(Order order) {
    ++orders_;
    const bool buy = order.quantity > 0;
    Side& opposite = buy ? asks_ : bids_;
    std::int64_t open = std::abs(order.quantity);
    while (open > 0 && !opposite.empty()) {
      const auto best = buy ? opposite.begin() : std::prev(opposite.end());
      if (buy ? best->first > order.price : best->first < order.price) break;
      std::int64_t& oldest = best->second.front();
      const std::int64_t filled = std::min(open, oldest);
      traded_ += filled;
      open -= filled;
      oldest -= filled;
      if (oldest == 0) best->second.pop_front();
      if (best->second.empty()) opposite.erase(best);
    }
    if (open > 0) (buy ? bids_ : asks_)[order.price].push_back(open);
  }

  std::int64_t orders() const { return orders_; }
  std::int64_t traded() const { return traded_; }

  // The two totals, then the resting orders, oldest first at each price.
  std::string save() const {
    std::string bytes = encode({orders_, traded_});
    for (const auto& [side, sign] : {std::pair{&bids_, 1}, std::pair{&asks_, -1}}) {
      for (const auto& [price, level] : *side) {
        for (const std::int64_t quantity : level) bytes += encode({price, sign * quantity});
      }
    }
    return bytes;
  }

  static Book load(std::string_view bytes) {
    Book book;
    for (std::size_t at = sizeof(Order); at < bytes.size(); at += sizeof(Order)) {
      book.add(decode(bytes.substr(at)));
    }
    const Order totals = decode(bytes);
    book.orders_ = totals.price;
    book.traded_ = totals.quantity;
    return book;
  }

  static std::string encode(Order order) {
    return {reinterpret_cast<const char*>(&order), sizeof order};
  }
  static Order decode(std::string_view bytes) {
    Order order;
    bytes.copy(reinterpret_cast<char*>(&order), sizeof order);
    return order;
  }

 private:
  using Side = std::map<std::int64_t, std::deque<std::int64_t>>;

  Side bids_;
  Side asks_;
  std::int64_t orders_ = 0;
  std::int64_t traded_ = 0;
};
