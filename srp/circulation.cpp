#include "srp/circulation.hpp"

namespace rondo::srp {
namespace {

// After a loss the token takes every network for this long, lest a dead one swallow it again.
constexpr std::uint32_t replicated_visits_after_loss = 256;

}  // namespace

Circulation::Circulation(NodeId self, const Settings& settings, const Limits& limits,
                         Counters& counters)
    : self_(self),
      settings_(settings),
      counters_(counters),
      resend_(settings),
      idle_detector_(settings),
      piggyback_buffer_(limits.packet_max) {}

void Circulation::start(const History& ring) {
  stop();
  successor_ = ring.members.after(self_);
  const MessageSeq origin = ring.store.aru();
  token_ = {.ring = ring.id, .token_seq = {origin.value}, .seq = origin, .aru = origin};
  idle_detector_.interrupt();
  receipt_count_ = 0;
}

void Circulation::create_token() {
  RONDO_ASSERT(!has_token_ && token_.ring.representative == self_);
  ++token_.token_seq;
  has_token_ = true;
}

void Circulation::stop() {
  has_token_ = idle_ = false;
  hold_until_ = long_ago;
  forwarded_at_ = never;
  resend_.stop();
}

Arrival Circulation::receive(const Token& token, Instant now) {
  if (has_token_ || token.token_seq <= token_.token_seq) return on_copy(token, now);

  Arrival arrival{Arrival::Kind::new_token};
  if (token.tokens_lost != token_.tokens_lost) {
    replicated_visits_ = replicated_visits_after_loss;
    if (forwarded_at_ != never) resend_.note_rotation_with_loss(now - forwarded_at_);
  } else {
    if (forwarded_at_ != never) arrival.rotation = now - forwarded_at_;
    if (arrival.rotation) resend_.measure(*arrival.rotation);
    receipts_[receipt_count_++ % receipts_.size()] = {token.token_seq, token.tokens_lost, now};
  }
  const bool hold = idle_ && token.idle && token.ring.representative == self_;
  token_ = token;
  has_token_ = true;
  idle_ = hold;
  hold_until_ = hold ? now + settings_.hold : long_ago;
  return arrival;
}

Arrival Circulation::on_copy(const Token& token, Instant now) const {
  const bool waiting = has_token_ && token.token_seq == token_.token_seq;
  Arrival arrival{waiting ? Arrival::Kind::token_copy : Arrival::Kind::late_copy};
  for (const Receipt& receipt :
       std::span{receipts_}.first(std::min(receipt_count_, receipts_.size()))) {
    if (receipt.token_seq == token.token_seq && receipt.tokens_lost == token.tokens_lost) {
      arrival.after_first = now - receipt.at;
    }
  }
  return arrival;
}

void Circulation::prepare(bool settled, Instant now) {
  RONDO_ASSERT(has_token_);
  if (token_.ring.representative == self_) {
    idle_detector_.on_visit(token_.seq, settled, rotation(), now);
    token_.idle = alone() || idle_detector_.idle(now);
  }
  settled_ = settled;
  idle_ = token_.idle = token_.idle && settled;
  ++token_.token_seq;
  if (replicated_visits_ > 0) --replicated_visits_;

  if (alone()) {
    // Even a ring of one takes time to go round, or time would stand still.
    hold_until_ = now + 1us + (idle_ ? settings_.hold : 0ns);
    return;
  }
  has_token_ = false;
  forwarded_at_ = idle_ ? never : now;
  idle_ ? resend_.start_slow(now) : resend_.start(now);
}

void Circulation::on_hold_cancel(Instant now) {
  idle_detector_.interrupt();
  if (!idle_) return;
  idle_ = false;
  hold_until_ = long_ago;
  if (!has_token_) resend_.start(now);
}

}  // namespace rondo::srp
