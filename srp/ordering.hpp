#pragma once

// The ordering protocol on one ring. On each visit of the token a node resends what others have
// asked for, asks for what it lacks, numbers and sends its own messages, and updates the token's
// aru ("all received up to"). A message is agreed once all before it are here, and safe once the
// aru has covered it on two visits in a row. Circulation moves the token, and Ring decides when a
// visit happens.
//
// Four things depart from the paper, and none touches how messages are numbered or delivered:
//
// - The last messages of a visit may follow the token, as in the Accelerated Ring. They are in the
//   store before the token leaves, so to the others they are merely late.
// - Without multicast, bulk goes to the successor alone, and each member passes it on, as in LCR.
//   Every cable then carries it once, however large the ring. It takes the token's way and so keeps
//   its place beside the token. Repairs go straight, so a relay that drops one only makes a gap.
// - A repeated request passes over some holders, since the first may be the one that cannot be
//   heard. The count goes round all members and starts again, so each holder gets its turn.
// - A node that cannot get a message withdraws itself, where the paper has the others fail it.
//   Either way the ring goes through Gather and Recovery.

#include "srp/flow_control.hpp"
#include "srp/history.hpp"
#include "srp/loss_detector.hpp"
#include "srp/port.hpp"
#include "srp/stability.hpp"
#include "srp/visit_bound.hpp"

namespace rondo::srp {

class Ordering {
 public:
  Ordering(NodeId self, const Settings& settings, const Limits& limits, Counters& counters);

  void start(History& history);
  // New messages are made to fit packets of this size, even when wrapped.
  void set_packet_size(std::size_t size) { payload_size_ = Limits{size}.payload_max(); }
  std::size_t payload_size() const { return payload_size_; }
  std::size_t packet_size() const { return payload_size_ + 2 * Message::header_size; }

  // False if it makes no sense on this ring.
  // `delayed`: it came by a network that is known to be far slower than another.
  template <Port P>
  bool receive(const Message& message, Bytes packet, P& port, Instant now, bool delayed);

  // A new token has come in Operational. True if its roll call has shown more to be stable.
  bool on_token(const Token& token);
  void on_stable(MessageSeq seq) { stability_.raise(seq); }
  // A token has come back, and was neither held nor lost on its way.
  void on_rotation(const Token& token, Duration rotation, Instant now) {
    visit_bound_.on_rotation(rotation, token.fcc, last_fresh_, now);
  }

  // A visit up to the point where the token can leave. `source` has backlog() and fill() as an
  // Application does; `wrapping` says that it yields old messages.
  template <Port P, class Source>
  void visit(Token& token, P& port, Source& source, bool wrapping, Instant now);

  // Between the visit and the token's leaving. The last message that must go before the token, if
  // the visit has left it unsent so that the two may share a packet.
  Bytes take_last() { return on_wire_ < before_token_ ? store().packet(++on_wire_) : Bytes{}; }

  // Sends the messages that the Accelerated Ring lets follow the token.
  template <Port P>
  void send_rest(P& port) {
    send_through(forwarded_seq_, port);
  }

  // Hands messages in order to `take`, until one is missing or unsafe or `take` returns false.
  template <class Take>
  void deliver(Take take);
  // Of the messages that every member has, and that have been delivered here.
  bool can_free() const { return freeable() > store().freed(); }
  void free() { store().free_through(freeable()); }

  // Some message is missing that should have come before `token`.
  bool awaits_messages(const Token& token) const;
  // Why this node should withdraw, if it should: it cannot get a message within fail_recv, or
  // nobody can get its own.
  std::optional<Cause> own_fault(Instant now) const;
  void discount_stall(Instant now) { progressed_ = now; }

  MessageSeq forwarded_aru() const { return forwarded_aru_; }
  MessageSeq safe_aru() const { return safe_aru_; }
  // The next message to deliver is here, and waits only to be known stable.
  bool awaits_stability() const { return history_->delivered < store().aru(); }
  MessageSeq stable() const { return stability_.stable(); }
  bool all_acknowledged() const { return safe_aru_ >= last_sent_; }
  Duration reorder_allowance() const { return losses_.allowance(); }

 private:
  Store& store() const { return history_->store; }
  MessageSeq freeable() const { return std::min(safe_aru_, history_->delivered); }
  MessageSeq sent_before(const Token& token) const;
  std::size_t room(const Token& token, std::size_t window) const;
  std::size_t ordinary_window() const;
  bool accepts(const Message& message, Bytes packet) const;
  void update_aru(Token& token);
  void update_safe_aru(const Token& token);
  void watch_progress(Token& token, Instant now);
  bool stuck_for(int halves, Instant now) const;

  bool uses(Feature feature) const { return history_->features.has(feature); }

  // How many full messages the port has room for, and at least one.
  template <Port P>
  std::size_t port_room(P& port, bool relaying) const {
    const std::size_t copies = relaying || !port.fans_out() ? 1 : history_->members.size() - 1;
    return std::max<std::size_t>(port.room() / std::max<std::size_t>(copies, 1), 1);
  }
  template <Port P>
  std::size_t retransmit(Token& token, P& port, std::size_t allowance);
  template <Port P, class Source>
  std::size_t originate(Token& token, P& port, Source& source, Admit admit, bool wrapping,
                        std::size_t most, Instant now);
  template <Port P>
  void send_through(MessageSeq last, P& port) {
    while (on_wire_ < last) {
      const std::size_t left = last.value - on_wire_.value;
      const auto packets = std::span{burst_}.first(std::min(left, burst_size_));
      for (MutableBytes& packet : packets) packet = store().packet(++on_wire_);
      relaying_ ? relay({packets}, port) : port.multicast(Burst{packets});
    }
  }
  template <Port P>
  void relay(Burst burst, P& port) {
    for (const MutableBytes packet : burst) set_flag(packet, Message::relay_flag, true);
    port.relay(successor_, burst);
    for (const MutableBytes packet : burst) set_flag(packet, Message::relay_flag, false);
  }

  // They should still be in the first-level cache when the device copies them.
  static constexpr std::size_t burst_bytes = std::size_t{32} << 10;
  // With less than this waiting, going straight is sooner and costs the sender little.
  static constexpr std::size_t bulk_least = 4;

  NodeId self_;
  const Settings& settings_;
  Limits limits_;
  std::size_t payload_size_ = limits_.payload_max();
  std::size_t burst_size_ =
      std::clamp<std::size_t>(burst_bytes / limits_.packet_max, 1, Burst::size_max);
  Counters& counters_;
  LossDetector losses_;
  FlowControl flow_;
  VisitBound visit_bound_;
  Stability stability_;
  History* history_ = nullptr;
  NodeId successor_ = NodeId::nobody;

  MessageSeq forwarded_seq_;
  MessageSeq forwarded_aru_;
  MessageSeq safe_aru_;  // Every member has everything up to here.
  MessageSeq last_sent_;

  // Of the last visit's new messages.
  std::size_t last_fresh_ = 0;
  MessageSeq on_wire_;
  MessageSeq before_token_;
  bool relaying_ = false;
  std::array<MutableBytes, Burst::size_max> burst_;

  MessageSeq stuck_at_;
  std::uint64_t stuck_visits_ = 0;
  Instant progressed_;
  bool told_stuck_ = false;
  bool unheard_ = false;
};

template <Port P>
bool Ordering::receive(const Message& message, Bytes packet, P& port, Instant now, bool delayed) {
  if (!accepts(message, packet)) return false;
  if (!message.resent && !delayed) losses_.on_original(message.seq, now);
  if (!store().insert(message.seq, packet)) {
    ++counters_.duplicates;
  } else if (message.relay) {
    const MutableBytes stored = store().packet(message.seq);
    successor_ == message.sender ? set_flag(stored, Message::relay_flag, false)
                                 : relay({{&stored, 1}}, port);
  }
  return true;
}

template <Port P, class Source>
void Ordering::visit(Token& token, P& port, Source& source, bool wrapping, Instant now) {
  const std::size_t backlog = source.backlog(payload_size_);
  flow_.begin_visit(token, backlog);
  const std::size_t allowance = flow_.allowance(token);
  const std::size_t resent =
      token.rtr_count == 0 ? 0
                           : retransmit(token, port, std::min(allowance, port_room(port, false)));
  counters_.requests +=
      losses_.request(token, store(), sent_before(token), history_->members.size(), now);

  const MessageSeq last_old = on_wire_ = token.seq;
  std::size_t fresh = 0;
  if (backlog > 0) {
    relaying_ = backlog >= bulk_least && history_->members.size() > 2 && uses(Feature::relay) &&
                port.fans_out();
    const std::size_t ordinary = room(token, ordinary_window());
    const std::size_t window = std::min<std::size_t>(ordinary, settings_.window_size);
    const std::size_t most = std::min({allowance - resent, flow_.share(token, window),
                                       port_room(port, relaying_), visit_bound_.limit(now)});
    fresh = originate(token, port, source, Admit::anything, wrapping, most, now);
    if (most == 0 && !wrapping) {
      const std::size_t urgent = std::min(allowance, room(token, limits_.capacity / 2));
      fresh = originate(token, port, source, Admit::urgent_only, wrapping, urgent, now);
    }
  }
  last_fresh_ = fresh;
  relaying_ = relaying_ && fresh > 1;
  const std::size_t before_token = fresh - (wrapping ? 0 : flow_.accelerated(fresh));
  const bool piggyback =
      before_token > 0 && !relaying_ && uses(Feature::piggyback) && port.may_piggyback();
  before_token_ = last_old + before_token;
  RONDO_ASSERT(on_wire_ == last_old || on_wire_ < before_token_);
  send_through(last_old + (before_token - (piggyback ? 1 : 0)), port);

  flow_.end_visit(token, resent + fresh);
  update_aru(token);
  if (wrapping || !uses(Feature::roll_call)) {
    token.roll_call = {};
  } else {
    stability_.answer(token.roll_call, store().aru(), history_->members.size());
  }
  watch_progress(token, now);
}

template <Port P>
std::size_t Ordering::retransmit(Token& token, P& port, std::size_t allowance) {
  std::size_t resent = 0;
  std::uint8_t kept = 0;
  for (Request request : token.requests()) {
    if (request.seq <= safe_aru_) continue;  // It arrived after all.
    const bool can = resent < allowance && store().holds(request.seq);
    if (can && request.skip == 0) {
      const MutableBytes packet = store().packet(request.seq);
      set_flag(packet, Message::resent_flag, true);
      port.multicast(packet, Replication::every_network);
      ++resent;
      continue;
    }
    if (can) --request.skip;
    token.rtr[kept++] = request;
  }
  token.rtr_count = kept;
  counters_.retransmits += resent;
  return resent;
}

template <Port P, class Source>
std::size_t Ordering::originate(Token& token, P& port, Source& source, Admit admit, bool wrapping,
                                std::size_t most, Instant now) {
  const std::size_t size_max = wrapping ? limits_.packet_max - Message::header_size : payload_size_;
  // Those that may follow the token or ride with it. Earlier ones leave burst by burst, so that the
  // others have work while this node is still packing.
  const std::size_t held = flow_.accelerated(most) + 1;
  std::size_t count = 0;
  for (; count < most; ++count) {
    const MessageSeq seq = token.seq + 1;
    const MutableBytes slot = store().spare();
    const Filled filled = source.fill(slot.subspan(Message::header_size, size_max), admit);
    if (filled.size == 0) break;
    RONDO_ASSERT(filled.size <= size_max);
    if (filled.others_wait) visit_bound_.note_others_waiting(now);
    encode_header({token.ring, seq, self_, filled.guarantee, wrapping}, slot);
    store().keep(seq, Message::header_size + filled.size);
    last_sent_ = token.seq = seq;
    if (seq == on_wire_ + (burst_size_ + held)) send_through(on_wire_ + burst_size_, port);
  }
  counters_.sent += count;
  return count;
}

template <class Take>
void Ordering::deliver(Take take) {
  while (history_->delivered < store().aru()) {
    store().prefetch_header(history_->delivered + 4);
    const Message message = store().message(history_->delivered + 1);
    if (message.guarantee == Guarantee::safe && message.seq > stable()) break;
    if (!take(message)) break;
    ++history_->delivered;
  }
}

}  // namespace rondo::srp
