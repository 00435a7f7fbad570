#pragma once

// The packets of SRP, and their encoders and decoders. A decoder takes bytes from anyone, and gives
// a packet only if it is well formed. docs/wire-format.md has the layouts.

#include <array>
#include <optional>

#include "srp/application.hpp"
#include "srp/bytes.hpp"
#include "srp/node_set.hpp"
#include "srp/time.hpp"

namespace rondo::srp {

// The first byte of every packet. RRP's kinds start at 16.
enum class Kind : std::uint8_t { message = 1, token, hold_cancel, beacon, join, commit };

inline Kind kind_of(Bytes packet) { return packet.empty() ? Kind{} : static_cast<Kind>(packet[0]); }

// Every packet but a message fits in this, whatever the size of the ring.
inline constexpr std::size_t control_packet_max = 832;

struct Message {
  static constexpr std::size_t header_size = 30;

  RingId ring;
  MessageSeq seq;
  NodeId sender = NodeId::nobody;
  Guarantee guarantee = Guarantee::agreed;
  bool wrapper = false;  // The payload is a whole message of an old ring.
  bool resent = false;
  Bytes payload;
};

struct Request {
  MessageSeq seq;
  // Holders to pass over, so that a repeated request finds another responder.
  std::uint8_t skip = 0;
};

struct Token {
  static constexpr std::size_t rtr_max = 48;

  RingId ring;
  TokenSeq token_seq;
  MessageSeq seq;
  MessageSeq aru;
  NodeId aru_id = NodeId::nobody;
  std::uint32_t fcc = 0;
  std::uint32_t backlog = 0;
  // Running totals, of which only the change in a rotation matters.
  std::uint32_t tokens_lost = 0;
  std::uint32_t messages_lost = 0;
  std::uint8_t stuck = 0;  // Members that have long been waiting for one message.
  bool retrans_flg = false;
  bool idle = false;  // The representative will hold the token if this is still set on its return.
  std::uint8_t rtr_count = 0;
  std::array<Request, rtr_max> rtr{};

  std::span<const Request> requests() const { return {rtr.data(), rtr_count}; }
};

struct HoldCancel {
  RingId ring;
};

// What a node makes of the network around it; see Connectivity.
struct LinkState {
  NodeSet hears;
  NodeSet target;
  NodeId leader = NodeId::nobody;
  std::uint8_t rank = 0;
  std::uint8_t leader_rank = 0;
  bool ready = false;
  bool leaving = false;
  NodeSet unwanted;  // Outsiders that the sender keeps out, and members that it wants evicted.

  bool operator==(const LinkState&) const = default;
};

// Totem's merge-detect, grown to carry the sender's link state.
struct Beacon {
  Incarnation incarnation = Incarnation::none;
  std::uint64_t counter = 0;
  RingSeq ring_seq;
  Duration token{};
  LinkState link_state;
};

struct Join {
  RingSeq ring_seq;  // The highest that the sender has committed to.
  NodeSet proc_set;
  NodeSet fail_set;
};

struct CommitEntry {
  RingId old_ring;
  MessageSeq aru;
  MessageSeq delivered;
  std::uint64_t obligations = 0;  // A bit for each member of the old ring; see Recovery.
};

// A commit token for 64 nodes outgrows a frame, so it travels in pages.
struct CommitPage {
  static constexpr std::size_t entries_max = 16;

  RingId ring;
  std::uint8_t hop = 0;  // Of twice member_count.
  std::uint8_t member_count = 0;
  std::uint8_t number = 0;
  std::array<NodeId, entries_max> members{};
  std::array<CommitEntry, entries_max> entries{};
  Features features;  // Left out when there are none, which is the form that release 1 reads.

  std::size_t first() const { return number * entries_max; }
  std::size_t size() const { return std::min(entries_max, member_count - first()); }
};

// The payload is expected in place already, just behind the header.
void encode_header(const Message& message, MutableBytes packet);
void mark_resent(MutableBytes packet);

Bytes encode(const Token& token, MutableBytes buffer);
Bytes encode(const HoldCancel& cancel, MutableBytes buffer);
Bytes encode(const Beacon& beacon, MutableBytes buffer);
Bytes encode(const Join& join, MutableBytes buffer);
Bytes encode(const CommitPage& page, MutableBytes buffer);

// Empty unless `packet` is exactly one well-formed packet of that kind.
std::optional<Message> decode_message(Bytes packet);
std::optional<Token> decode_token(Bytes packet);
std::optional<HoldCancel> decode_hold_cancel(Bytes packet);
std::optional<Beacon> decode_beacon(Bytes packet);
std::optional<Join> decode_join(Bytes packet);
std::optional<CommitPage> decode_commit(Bytes packet);

}  // namespace rondo::srp
