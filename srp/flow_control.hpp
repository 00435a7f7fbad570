#pragma once

// Decides how many messages one node may send on one visit of the token. The paper's limits are a
// window for the whole ring and a burst for each node. Here the burst also halves when the ring
// loses the token or more than one message in sixteen, which is what an overflowing queue looks
// like, and then grows back. Sending less is always safe, and a node is never allowed less than
// one.

#include "srp/settings.hpp"
#include "srp/wire.hpp"

namespace rondo::srp {

class FlowControl {
 public:
  explicit FlowControl(const Settings& settings) : settings_(settings) {}

  void start_ring();

  // Takes this node's last contribution out of the token and puts in its `backlog`.
  void begin_visit(Token& token, std::size_t backlog);
  void end_visit(Token& token, std::size_t transmitted);

  // Retransmissions and new messages together. Never zero, so no node starves.
  std::size_t allowance(const Token& token) const;
  // This node's fair part of `whole`, rounded up.
  std::size_t share(const Token& token, std::size_t whole) const;
  // How many of a visit's new messages follow the token.
  std::size_t accelerated(std::size_t fresh) const;

 private:
  const Settings& settings_;
  std::uint32_t burst_ = 0;
  std::uint32_t my_fcc_ = 0;
  std::uint32_t my_backlog_ = 0;
  std::uint32_t tokens_lost_ = 0;
  std::uint32_t messages_lost_ = 0;
};

}  // namespace rondo::srp
