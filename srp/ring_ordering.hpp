#pragma once

// The part of ring.hpp that handles messages and the regular token. It runs in Operational, where
// the messages are the application's, and in Recovery, where they wrap those of the old ring.

#include "srp/ring.hpp"

namespace rondo::srp {

template <Port P, Application A>
bool Ring<P, A>::on_message(NodeId from, Bytes packet, bool delayed, Instant now) {
  const auto message = decode_message(packet);
  if (!message) return false;
  // From Gather on, the old ring's messages change through Recovery alone.
  if (!ordering() || message->ring != running().id) return true;
  if (!running().members.contains(from)) return false;
  if (message->wrapper && state_ == State::operational) {
    ++counters_.duplicates;  // We had them all before we installed.
    return true;
  }
  if (!ordering_.receive(*message, packet, port_, now, delayed)) return false;
  deliver();
  return true;
}

template <Port P, Application A>
Arrival Ring<P, A>::on_token(NodeId from, Bytes packet, Instant now) {
  const auto token = decode_token(packet);
  if (!token) {
    ++counters_.malformed;
    return {};
  }
  const History& ring = running();
  if (!ordering() || token->ring != ring.id) return {};
  if (!ring.members.contains(from) || ring.members.after(from) != self_) return {};
  // The representative makes the first token itself, when the commit token is home.
  if (ring.id.representative == self_ && commit_resend_.deadline() != never) return {};

  const Arrival arrival = circulation_.receive(*token, now);
  if (arrival.kind == Arrival::Kind::new_token) {
    heard_token(now);
    commit_resend_.stop();
    if (arrival.rotation) ordering_.on_rotation(*token, *arrival.rotation, now);
    if (state_ == State::operational) take_roll_call(*token);
  }
  return arrival;
}

// In a ring of two, the token itself is the other's notice.
template <Port P, Application A>
void Ring<P, A>::take_roll_call(const Token& token) {
  if (!ordering_.on_token(token) || !ordering_.awaits_stability()) return;
  if (installed_->members.size() > 2) {
    port_.multicast(encode(Stable{installed_->id, ordering_.stable()}, buffer_),
                    Replication::configured);
  }
  deliver();
}

template <Port P, Application A>
bool Ring<P, A>::on_stable(NodeId from, Bytes packet) {
  const auto stable = decode_stable(packet);
  if (!stable) return false;
  if (state_ != State::operational || stable->ring != installed_->id) return true;
  if (!installed_->members.contains(from) || stable->seq > installed_->store.aru()) return false;
  ordering_.on_stable(stable->seq);
  deliver();
  return true;
}

template <Port P, Application A>
Arrival Ring<P, A>::on_piggyback(NodeId from, Bytes packet, bool delayed, Instant now) {
  const auto both = decode_piggyback(packet);
  if (both && on_message(from, both->message, delayed, now))
    return on_token(from, both->token, now);
  ++counters_.malformed;
  return {};
}

template <Port P, Application A>
bool Ring<P, A>::on_hold_cancel(Bytes packet, Instant now) {
  const auto cancel = decode_hold_cancel(packet);
  if (!cancel) return false;
  if (state_ == State::operational && cancel->ring == installed_->id) {
    circulation_.on_hold_cancel(now);
  }
  return true;
}

template <Port P, Application A>
void Ring<P, A>::visit(Instant now) {
  RONDO_ASSERT(token_waiting(now) && ordering());
  Token& token = circulation_.token();
  if (token.seq < running().store.highest()) {
    // A member has broken the protocol, and this ring cannot be trusted with more.
    ++counters_.malformed;
    enter_gather(Cause::token_lost, NodeId::nobody, now);
    return;
  }
  ++counters_.tokens;
  heard_token(now);

  bool settled = false;
  if (state_ == State::operational) {
    const MessageSeq aru_before = ordering_.forwarded_aru();
    ordering_.visit(token, port_, application_, false, now);
    if (token.aru > aru_before || token.aru == token.seq)
      stall_meter_.end_wait(connectivity_.token(), now);
    settled = ordering_.safe_aru() == token.seq && token.backlog == 0;
    if (settled) stall_meter_.end_pause(connectivity_.token(), now);
  } else {
    ordering_.visit(token, port_, recovery_, true, now);
    deliver();
    // Installing comes before forwarding, so a member that acknowledges a message has installed.
    if (recovery_.on_visit(token, forming_->store.aru(), ordering_.safe_aru())) {
      enter_operational(now);
    }
  }
  circulation_.forward(port_, settled, ordering_.take_last(), ordering_.packet_size(), now);
  if (!circulation_.idle()) stall_meter_.begin_wait(now);
  ordering_.send_rest(port_);
  port_.flush();  // The successor can then work while this node delivers.
  deliver();
  delivered_at_visit_ = counters_.delivered;
  wake_token(now);  // A delivery may have given the application more to send.

  if (const auto cause = ordering_.own_fault(now)) {
    connectivity_.withdraw(now);
    gather_.fail(gather_.proc_set());
    enter_gather(*cause, self_, now);
  }
}

template <Port P, Application A>
void Ring<P, A>::wake_token(Instant now) {
  if (circulation_.idle() && has_backlog()) circulation_.wake(port_, now);
}

template <Port P, Application A>
void Ring<P, A>::deliver() {
  ordering_.deliver([&](const Message& message) {
    if (message.wrapper) {
      if (state_ != State::recovery || !recovery_.unwrap(message)) ++counters_.malformed;
      return true;
    }
    // Members that have installed are sending already.
    if (state_ == State::recovery) return false;
    ++counters_.delivered;
    // The span is made anew, since copying one that was just written stalls the processor.
    application_.deliver({message.sender,
                          message.seq,
                          message.guarantee,
                          {message.payload.data(), message.payload.size()},
                          true});
    return true;
  });
  if (!ordering_.can_free()) return;
  application_.release_payloads();
  ordering_.free();
}

}  // namespace rondo::srp
