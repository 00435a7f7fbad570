#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "apps/examples/book.hpp"

namespace rondo::demo {

// What a trader was told of one order.
struct Receipt {
  Book::Order order;
  std::uint64_t position = 0;        // Zero if the outcome is unknown.
  std::optional<std::string> reply;  // A fault may cost the reply, though not the order.
};

// What one book that never failed makes of the same orders. A replica that lost an order, took one
// twice or took them in another sequence reports something else.
struct Audit {
  bool distinct_positions = true;
  std::uint64_t replies = 0;
  std::uint64_t wrong_replies = 0;
  std::string report;
};

inline Audit audit(std::vector<Receipt> receipts) {
  std::ranges::sort(receipts, {}, &Receipt::position);
  Audit result;
  Book book;
  std::uint64_t last = 0;
  for (const Receipt& receipt : receipts) {
    if (receipt.position == last) result.distinct_positions = false;
    last = receipt.position;
    const std::string reply = book.execute(receipt.order.text());
    if (receipt.reply) ++result.replies;
    if (receipt.reply && receipt.reply != reply) ++result.wrong_replies;
  }
  result.report = book.report();
  return result;
}

}  // namespace rondo::demo
