#include "srp/flow_control.hpp"

namespace rondo::srp {

void FlowControl::start_ring() {
  burst_ = settings_.max_messages;
  my_fcc_ = my_backlog_ = tokens_lost_ = messages_lost_ = 0;
}

void FlowControl::begin_visit(Token& token, std::size_t backlog) {
  const std::uint64_t newly_lost = token.messages_lost - messages_lost_;
  const bool congested = token.tokens_lost != tokens_lost_ || newly_lost * 16 > token.fcc;
  burst_ = congested ? std::max(burst_ / 2, 4U) : burst_ + 1 + burst_ / 32;
  burst_ = std::min(burst_, settings_.max_messages);
  tokens_lost_ = token.tokens_lost;
  messages_lost_ = token.messages_lost;

  token.fcc -= std::min(token.fcc, my_fcc_);
  token.backlog -= std::min(token.backlog, my_backlog_);
  // Demand beyond one burst would only crowd out the others.
  my_backlog_ = static_cast<std::uint32_t>(std::min<std::size_t>(backlog, burst_));
  token.backlog += my_backlog_;
}

void FlowControl::end_visit(Token& token, std::size_t transmitted) {
  my_fcc_ = static_cast<std::uint32_t>(transmitted);
  token.fcc += my_fcc_;
}

std::size_t FlowControl::allowance(const Token& token) const {
  const std::uint32_t room = settings_.window_size - std::min(token.fcc, settings_.window_size);
  return std::clamp(room, 1U, burst_);
}

std::size_t FlowControl::share(const Token& token, std::size_t whole) const {
  if (token.backlog <= my_backlog_) return whole;
  const std::size_t fair = (whole * my_backlog_ + token.backlog - 1) / token.backlog;
  // Rounding up must not take the little that a light sender wants.
  return std::min(fair, whole - std::min<std::size_t>(token.backlog - my_backlog_, whole / 2));
}

std::size_t FlowControl::accelerated(std::size_t fresh) const {
  // A lone message gains nothing by it, and its answer would miss the token.
  if (fresh < 2) return 0;
  return std::min(fresh,
                  std::size_t{settings_.accelerated_window} * burst_ / settings_.max_messages);
}

}  // namespace rondo::srp
