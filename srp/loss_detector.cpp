#include "srp/loss_detector.hpp"

namespace rondo::srp {

LossDetector::LossDetector(const Settings& settings, std::size_t capacity)
    : settings_(settings), gaps_(capacity) {}

void LossDetector::clear() {
  if (highest_.value != 0) std::ranges::fill(gaps_, Gap{});
  highest_ = {};
}

std::size_t LossDetector::request(Token& token, const Store& store, MessageSeq bound,
                                  std::size_t members, Instant now) {
  if (now >= narrow_at_) {
    widened_ /= 2;
    narrow_at_ = now + settings_.token;
  }
  const std::size_t before = token.rtr_count;
  const MessageSeq end = std::min(bound, store.window_end());
  for (MessageSeq seq = store.aru() + 1; seq <= end; ++seq) {
    if (store.holds(seq)) continue;
    Gap& gap = slot(seq);
    if (gap.seq != seq) gap = {.seq = seq, .first_missed = now};
    highest_ = std::max(highest_, seq);
    ++gap.misses;
    if (token.rtr_count == Token::rtr_max || !due(gap, now)) continue;

    if (std::ranges::count(token.requests(), seq, &Request::seq) == 0) {
      token.rtr[token.rtr_count++] = {seq, static_cast<std::uint8_t>(gap.attempts % members)};
      if (gap.attempts == 0) ++token.messages_lost;
    }
    ++gap.attempts;
    gap.requested = now;
  }
  return token.rtr_count - before;
}

bool LossDetector::due(const Gap& gap, Instant now) const {
  if (gap.misses < settings_.miss_count_const) return false;
  if (gap.attempts == 0) return now - gap.first_missed >= allowance();
  // The answer can be as late as the original. Back off, yet leave many tries before fail_recv.
  const Duration wait = allowance() * (1 << std::min(gap.attempts - 1, 8U));
  return now - gap.requested >= std::min(wait, std::max(allowance(), settings_.token / 32));
}

void LossDetector::on_original(MessageSeq seq, Instant now) {
  if (seq > highest_) return;
  Gap& gap = slot(seq);
  if (gap.seq != seq || settings_.reorder_allowance == 0ns) return;
  const Duration late = now - gap.first_missed;
  if (gap.attempts > 0) widened_ = std::max(widened_, std::min(late * 3 / 2, settings_.token / 4));
  if (late * 3 > widened_) narrow_at_ = now + settings_.token;
  gap = {};
}

}  // namespace rondo::srp
