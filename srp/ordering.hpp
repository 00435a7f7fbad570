#pragma once

// The ordering protocol on one ring. On each visit of the token a node resends what others have
// asked for, asks for what it lacks, numbers and sends its own messages, and updates the token's
// aru ("all received up to"). A message is agreed once all before it are here, and safe once the
// aru has covered it on two visits in a row. Circulation moves the token, and Ring decides when a
// visit happens.
//
// Three things depart from the paper, and none touches how messages are numbered or delivered:
//
// - The last messages of a visit may follow the token, as in the Accelerated Ring. They are in the
//   store before the token leaves, so to the others they are merely late.
// - A repeated request passes over some holders, since the first may be the one that cannot be
//   heard. The count goes round all members and starts again, so each holder gets its turn.
// - A node that cannot get a message withdraws itself, where the paper has the others fail it.
//   Either way the ring goes through Gather and Recovery.

#include "srp/flow_control.hpp"
#include "srp/history.hpp"
#include "srp/loss_detector.hpp"
#include "srp/port.hpp"

namespace rondo::srp {

class Ordering {
 public:
  Ordering(NodeId self, const Settings& settings, const Limits& limits, Counters& counters);

  void start(History& history);
  // New messages are made to fit packets of this size, even when wrapped.
  void set_packet_size(std::size_t size) { payload_size_ = Limits{size}.payload_max(); }
  std::size_t payload_size() const { return payload_size_; }

  // False if it makes no sense on this ring.
  // `delayed`: it came by a network that is known to be far slower than another.
  bool receive(const Message& message, Bytes packet, Instant now, bool delayed);

  // A visit up to the point where the token can leave. `source` has backlog() and fill() as an
  // Application does; `wrapping` says that it yields old messages.
  template <Port P, class Source>
  void visit(Token& token, P& port, Source& source, bool wrapping, Instant now);

  // Sends the messages that the Accelerated Ring lets follow the token.
  template <Port P>
  void send_rest(P& port) {
    send_through(forwarded_seq_, port);
  }

  // Hands messages in order to `take`, until one is missing or unsafe or `take` returns false.
  template <class Take>
  void deliver(Take take);

  // Some message is missing that should have come before `token`.
  bool awaits_messages(const Token& token) const;
  // Why this node should withdraw, if it should: it cannot get a message within fail_recv, or
  // nobody can get its own.
  std::optional<Cause> own_fault(Instant now) const;
  void discount_stall(Instant now) { progressed_ = now; }

  MessageSeq forwarded_aru() const { return forwarded_aru_; }
  MessageSeq safe_aru() const { return safe_aru_; }
  bool all_acknowledged() const { return safe_aru_ >= last_sent_; }
  Duration reorder_allowance() const { return losses_.allowance(); }

 private:
  Store& store() const { return history_->store; }
  MessageSeq sent_before(const Token& token) const;
  std::size_t room(const Token& token, std::size_t window) const;
  void update_aru(Token& token);
  void watch_progress(Token& token, Instant now);
  bool stuck_for(int halves, Instant now) const;

  template <Port P>
  std::size_t retransmit(Token& token, P& port, std::size_t allowance);
  template <class Source>
  std::size_t originate(Token& token, Source& source, Admit admit, bool wrapping, std::size_t most);
  template <Port P>
  void send_through(MessageSeq last, P& port) {
    while (on_wire_ < last) port.multicast(store().packet(++on_wire_), Replication::configured);
  }

  NodeId self_;
  const Settings& settings_;
  Limits limits_;
  std::size_t payload_size_ = limits_.payload_max();
  Counters& counters_;
  LossDetector losses_;
  FlowControl flow_;
  History* history_ = nullptr;

  MessageSeq forwarded_seq_;
  MessageSeq forwarded_aru_;
  MessageSeq safe_aru_;  // Every member has everything up to here.
  MessageSeq last_sent_;
  MessageSeq on_wire_;

  MessageSeq stuck_at_;
  std::uint64_t stuck_visits_ = 0;
  Instant progressed_;
  bool told_stuck_ = false;
  bool unheard_ = false;
};

template <Port P, class Source>
void Ordering::visit(Token& token, P& port, Source& source, bool wrapping, Instant now) {
  const std::size_t backlog = source.backlog(payload_size_);
  flow_.begin_visit(token, backlog);
  const std::size_t allowance = flow_.allowance(token);
  const std::size_t resent = retransmit(token, port, allowance);
  counters_.requests +=
      losses_.request(token, store(), sent_before(token), history_->members.size(), now);

  on_wire_ = token.seq;
  std::size_t fresh = 0;
  if (backlog > 0) {
    const std::size_t ordinary = room(token, limits_.capacity / 4);
    const std::size_t window = std::min<std::size_t>(ordinary, settings_.window_size);
    const std::size_t most = std::min(allowance - resent, flow_.share(token, window));
    fresh = originate(token, source, Admit::anything, wrapping, most);
    if (most == 0 && !wrapping) {
      const std::size_t urgent = std::min(allowance, room(token, limits_.capacity / 2));
      fresh = originate(token, source, Admit::urgent_only, wrapping, urgent);
    }
  }
  const std::size_t after_token = wrapping ? 0 : flow_.accelerated(fresh);
  send_through(on_wire_ + (fresh - after_token), port);

  flow_.end_visit(token, resent + fresh);
  update_aru(token);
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
      mark_resent(packet);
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

template <class Source>
std::size_t Ordering::originate(Token& token, Source& source, Admit admit, bool wrapping,
                                std::size_t most) {
  const std::size_t size_max = wrapping ? limits_.packet_max - Message::header_size : payload_size_;
  std::size_t count = 0;
  for (; count < most; ++count) {
    const MessageSeq seq = token.seq + 1;
    const MutableBytes slot = store().slot(seq);
    const Filled filled = source.fill(slot.subspan(Message::header_size, size_max), admit);
    if (filled.size == 0) break;
    RONDO_ASSERT(filled.size <= size_max);
    encode_header({token.ring, seq, self_, filled.guarantee, wrapping}, slot);
    store().keep(seq, Message::header_size + filled.size);
    last_sent_ = token.seq = seq;
  }
  counters_.sent += count;
  return count;
}

template <class Take>
void Ordering::deliver(Take take) {
  while (history_->delivered < store().aru()) {
    const Message message = store().message(history_->delivered + 1);
    if (message.guarantee == Guarantee::safe && message.seq > safe_aru_) break;
    if (!take(message)) break;
    ++history_->delivered;
  }
  store().free_through(std::min(safe_aru_, history_->delivered));
}

}  // namespace rondo::srp
