#include "srp/ordering.hpp"

namespace rondo::srp {

Ordering::Ordering(NodeId self, const Settings& settings, const Limits& limits, Counters& counters)
    : self_(self),
      settings_(settings),
      limits_(limits),
      counters_(counters),
      losses_(settings, limits.capacity),
      flow_(settings) {}

void Ordering::start(History& history) {
  history_ = &history;
  successor_ = history.members.after(self_);
  stability_.start(limits_.origin);
  losses_.clear();
  flow_.start_ring();
  forwarded_seq_ = forwarded_aru_ = safe_aru_ = last_sent_ = on_wire_ = stuck_at_ = limits_.origin;
  before_token_ = limits_.origin;
  last_fresh_ = stuck_visits_ = 0;
  told_stuck_ = unheard_ = false;
}

bool Ordering::accepts(const Message& message, Bytes packet) const {
  const std::size_t size_max = limits_.packet_max - (message.wrapper ? 0 : Message::header_size);
  return packet.size() <= size_max && history_->members.contains(message.sender);
}

bool Ordering::on_token(const Token& token) {
  if (!uses(Feature::roll_call)) return false;
  update_safe_aru(token);  // As the visit would, but in time for its own room.
  const MessageSeq before = stable();
  stability_.on_token(token.roll_call, store().aru(), history_->members.size());
  return stable() > before;
}

// With acceleration, what was numbered since our last visit may not have been sent yet.
MessageSeq Ordering::sent_before(const Token& token) const {
  return settings_.accelerated_window > 0 ? forwarded_seq_ : token.seq;
}

// A lone message never follows its token.
bool Ordering::awaits_messages(const Token& token) const {
  return store().aru() < (token.seq == forwarded_seq_ + 1 ? token.seq : sent_before(token));
}

// Nobody numbers a message more than half a store past its safe aru, and no member's freed mark
// trails another's safe aru by more than that. So whatever is sent fits in every store.
std::size_t Ordering::room(const Token& token, std::size_t window) const {
  return std::min(safe_aru_ + window, store().window_end()).past(token.seq);
}

// The rest of the half is kept for urgent messages. A member that cannot relay stops at a quarter,
// and would never get a turn if the others went further.
std::size_t Ordering::ordinary_window() const {
  return uses(Feature::relay) ? ordinary_part(limits_.capacity) : limits_.capacity / 4;
}

void Ordering::update_aru(Token& token) {
  const MessageSeq my_aru = store().aru();
  if (my_aru < token.aru || token.aru_id == self_ || token.aru_id == NodeId::nobody) {
    token.aru = my_aru;
    token.aru_id = my_aru == token.seq ? NodeId::nobody : self_;
  }
  update_safe_aru(token);
  forwarded_aru_ = token.aru;
  forwarded_seq_ = token.seq;
}

void Ordering::update_safe_aru(const Token& token) {
  safe_aru_ = std::max(safe_aru_, std::min(forwarded_aru_, token.aru));
  stability_.raise(safe_aru_);
}

void Ordering::watch_progress(Token& token, Instant now) {
  const MessageSeq my_aru = store().aru();
  stuck_visits_ = my_aru < token.seq && my_aru == stuck_at_ ? stuck_visits_ + 1 : 0;
  stuck_at_ = my_aru;
  if (stuck_visits_ <= 1) progressed_ = now;

  // Nodes say so at half the limit. If all but one do, the one is at fault, and it goes first.
  if (told_stuck_ && token.stuck > 0) --token.stuck;
  told_stuck_ = stuck_for(1, now);
  if (told_stuck_) ++token.stuck;
  unheard_ =
      my_aru == token.seq && token.stuck >= 2 && token.stuck + 1U == history_->members.size();
}

bool Ordering::stuck_for(int halves, Instant now) const {
  return 2 * stuck_visits_ > std::uint64_t{settings_.fail_recv_const} * halves &&
         now - progressed_ >= settings_.fail_recv_timeout * halves / 2;
}

std::optional<Cause> Ordering::own_fault(Instant now) const {
  if (unheard_) return Cause::failed_to_send;
  if (stuck_for(2, now)) return Cause::failed_to_receive;
  return {};
}

}  // namespace rondo::srp
