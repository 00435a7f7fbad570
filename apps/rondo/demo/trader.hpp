#pragma once

#include <random>
#include <vector>

#include <rondo/log_client.hpp>

#include "apps/rondo/demo/receipts.hpp"

namespace rondo::demo {

// A client of the order book on one node. It places random orders, and keeps their receipts.
class Trader {
 public:
  Trader(const LogAddress& address, std::uint32_t seed) : client_(address), random_(seed) {}

  // Neither waits. An order stays pending through any fault, so only so many are placed.
  void place_orders();
  void collect_receipts();

  std::size_t placed() const { return receipts_.size(); }
  std::size_t answered() const { return answered_; }
  const std::vector<Receipt>& receipts() const { return receipts_; }
  LogClient& client() { return client_; }

 private:
  LogClient client_;
  std::minstd_rand random_;
  std::vector<Receipt> receipts_;  // Those from `answered_` on are pending.
  std::size_t answered_ = 0;
};

}  // namespace rondo::demo
