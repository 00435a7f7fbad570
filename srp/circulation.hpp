#pragma once

// Moves the regular token from this node to the next. It drops copies of a token that has already
// come, sends the token again if it does not return, and lets the representative hold it while the
// ring is idle. What a visit does to the token is in ordering.hpp.
//
// Only one token can exist on a ring. The representative makes it once, each hop raises token_seq,
// and a node accepts only a token_seq above the last that it forwarded. So resending is always
// harmless, however early it is done.

#include "srp/history.hpp"
#include "srp/idle_detector.hpp"
#include "srp/port.hpp"
#include "srp/resend_timer.hpp"

namespace rondo::srp {

// What a packet was, for a layer below that gathers the token's copies.
struct Arrival {
  enum class Kind : std::uint8_t {
    other,
    new_token,
    token_copy,  // Of the one that is waiting.
    late_copy,   // Of one that has gone on.
  };

  Kind kind = Kind::other;
  std::optional<Duration> after_first{};  // Of a copy that left at the same time as the first.
  std::optional<Duration> rotation{};     // Of a new token that was neither held nor lost.
};

class Circulation {
 public:
  Circulation(NodeId self, const Settings& settings, const Limits& limits, Counters& counters);

  void start(const History& ring);
  void create_token();  // Once a ring, by its representative.
  void stop();

  // A duplicate changes nothing.
  Arrival receive(const Token& token, Instant now);

  // The token is here and not yet visited. If it is also resting, the visit must wait.
  bool has_token() const { return has_token_; }
  bool holding(Instant now) const { return has_token_ && now < hold_until_; }
  Token& token() { return token_; }
  const Token& token() const { return token_; }

  // `settled`: this node wants nothing more of the token. `last`, unless empty, is a message to
  // multicast first, in the same packet if the two fit in `packet_size`.
  template <Port P>
  void forward(P& port, bool settled, Bytes last, std::size_t packet_size, Instant now);

  // This node has something to send, or heard that another has.
  template <Port P>
  void wake(P& port, Instant now);
  void on_hold_cancel(Instant now);
  bool idle() const { return idle_; }

  template <Port P>
  void poll(P& port, Instant now);
  Instant deadline() const { return has_token_ ? hold_until_ : resend_.deadline(); }

  Duration rotation() const { return resend_.rotation(); }

 private:
  struct Receipt {
    TokenSeq token_seq;
    std::uint32_t tokens_lost = 0;
    Instant at;
  };

  Arrival on_copy(const Token& token, Instant now) const;
  void prepare(bool settled, Instant now);
  bool alone() const { return successor_ == self_; }

  NodeId self_;
  const Settings& settings_;
  Counters& counters_;
  ResendTimer resend_;
  IdleDetector idle_detector_;
  std::array<std::byte, control_packet_max> buffer_{};
  std::vector<std::byte> piggyback_buffer_;

  NodeId successor_ = NodeId::nobody;
  Token token_;  // The one that is here, or else the one we forwarded last.
  bool has_token_ = false;
  Instant hold_until_ = long_ago;
  Instant forwarded_at_ = never;
  std::uint32_t replicated_visits_ = 0;
  std::array<Receipt, 8> receipts_{};  // Of the last tokens that were not resends.
  std::size_t receipt_count_ = 0;

  bool idle_ = false;     // We forwarded an idle token, so it is held or about to be.
  bool settled_ = false;  // So the token may have turned idle further on.
};

template <Port P>
void Circulation::forward(P& port, bool settled, Bytes last, std::size_t packet_size, Instant now) {
  prepare(settled, now);
  if (alone()) return;
  Replication replication =
      replicated_visits_ > 0 ? Replication::busy_networks : Replication::configured;
  // An idle token is rare and is resent late, so a few hops on a bad network would use up `token`.
  if (idle_) replication = Replication::every_network;
  const Bytes token = encode(token_, buffer_);
  if (!last.empty()) {
    const bool fits = Piggyback::header_size + token.size() + last.size() <= packet_size;
    if (fits && replication == Replication::configured)
      return port.multicast(encode(Piggyback{token, last}, piggyback_buffer_), replication);
    port.multicast(last, Replication::configured);
  }
  port.forward(successor_, token, replication);
}

template <Port P>
void Circulation::wake(P& port, Instant now) {
  if (!idle_) return;
  on_hold_cancel(now);
  if (has_token_) return;
  port.multicast(encode(HoldCancel{token_.ring}, buffer_), Replication::every_network);
}

template <Port P>
void Circulation::poll(P& port, Instant now) {
  if (has_token_ || now < resend_.deadline()) return;
  resend_.back_off(now);
  ++counters_.token_resends;
  // Whoever lost the token may believe it held, and be in no hurry.
  if (settled_ && !idle_)
    port.multicast(encode(HoldCancel{token_.ring}, buffer_), Replication::every_network);
  // The ring sees this count only if the successor really needed the copy.
  Token copy = token_;
  ++copy.tokens_lost;
  port.forward(successor_, encode(copy, buffer_), Replication::every_network);
}

}  // namespace rondo::srp
