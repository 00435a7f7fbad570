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

// The first byte of a packet, or the first behind its extension header. RRP's kinds start at 16.
enum class Kind : std::uint8_t {
  message = 1,
  token,
  hold_cancel,
  beacon,
  join,
  commit,
  piggyback,
  stable
};

// Kinds that release 1 lacks have this in front. The multicast group also reaches nodes outside the
// ring, and they would count an unknown kind as malformed. To them this is the header of message 1
// from nobody, on a ring that cannot exist, so they ignore the packet.
using ExtensionHeader = std::array<std::uint8_t, 30>;
inline constexpr ExtensionHeader extension_header = [] {
  ExtensionHeader header{static_cast<std::uint8_t>(Kind::message)};
  header[22] = 1;
  return header;
}();

constexpr bool is_extension(Kind kind) { return kind == Kind::piggyback || kind == Kind::stable; }

// A later release's extension counts as a message, and so is ignored here in the same way.
inline Kind kind_of(Bytes packet) {
  constexpr std::size_t size = extension_header.size();
  // The sender comes first, since reading a whole header that was just written would stall.
  if (packet.size() > size && Reader{packet.subspan(2)}.get<NodeId>() == NodeId::nobody &&
      std::memcmp(packet.data(), extension_header.data(), size) == 0) {
    const auto kind = static_cast<Kind>(packet[size]);
    if (is_extension(kind)) return kind;
  }
  return packet.empty() ? Kind{} : static_cast<Kind>(packet[0]);
}

// Every packet that holds no message fits in this, whatever the size of the ring.
inline constexpr std::size_t control_packet_max = 832;

struct Message {
  static constexpr std::size_t header_size = 30;
  enum Flag : std::uint8_t { safe_flag = 1, wrapper_flag = 2, resent_flag = 4, relay_flag = 8 };

  RingId ring;
  MessageSeq seq;
  NodeId sender = NodeId::nobody;
  Guarantee guarantee = Guarantee::agreed;
  bool wrapper = false;  // The payload is a whole message of an old ring.
  bool resent = false;
  bool relay = false;  // Pass it on to the next member. It is never stored with this set.
  Bytes payload;
};

struct Request {
  MessageSeq seq;
  // Holders to pass over, so that a repeated request finds another responder.
  std::uint8_t skip = 0;
};

// Stability explains it. With a count of zero it is left out, which is the form that release 1
// reads.
struct RollCall {
  MessageSeq seq;
  std::uint8_t count = 0;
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
  RollCall roll_call;

  std::span<const Request> requests() const { return {rtr.data(), rtr_count}; }
};

struct HoldCancel {
  RingId ring;
};

// Two packets in one. The token is for the sender's successor alone.
struct Piggyback {
  static constexpr std::size_t header_size = extension_header.size() + 3;

  Bytes token;
  Bytes message;
};

// Every member has all messages up to `seq`.
struct Stable {
  RingId ring;
  MessageSeq seq;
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

// Each message passes through these several times, so they are inline.

// The payload is expected in place already, just behind the header.
inline void encode_header(const Message& message, MutableBytes packet) {
  const int flags = (message.guarantee == Guarantee::safe ? Message::safe_flag : 0) |
                    (message.wrapper ? Message::wrapper_flag : 0) |
                    (message.resent ? Message::resent_flag : 0) |
                    (message.relay ? Message::relay_flag : 0);
  Writer{packet.first(Message::header_size)}.put(Kind::message, static_cast<std::uint8_t>(flags),
                                                 message.sender, message.ring, message.seq);
}
inline void set_flag(MutableBytes packet, Message::Flag flag, bool value) {
  packet[1] = value ? packet[1] | std::byte{flag} : packet[1] & ~std::byte{flag};
}
// No honest counter gets this far, and below it no sum can overflow.
template <class... Serials>
bool in_range(const Serials&... serials) {
  return ((serials.value < (std::uint64_t{1} << 62)) && ...);
}

// Of a packet that decode_message() has accepted. It fills the caller's message, since copying one
// that was just written in pieces stalls the processor.
inline void read_message(Bytes packet, Message& message) {
  RONDO_ASSERT(packet.size() > Message::header_size);
  Reader in{packet.subspan(1)};
  const auto flags = in.get<std::uint8_t>();
  in.get(message.sender, message.ring, message.seq);
  message.guarantee = (flags & Message::safe_flag) != 0 ? Guarantee::safe : Guarantee::agreed;
  message.wrapper = (flags & Message::wrapper_flag) != 0;
  message.resent = (flags & Message::resent_flag) != 0;
  message.relay = (flags & Message::relay_flag) != 0;
  // Not in.rest(): copying a span that was just written stalls the processor.
  message.payload = {packet.data() + Message::header_size, packet.size() - Message::header_size};
}

Bytes encode(const Token& token, MutableBytes buffer);
Bytes encode(const HoldCancel& cancel, MutableBytes buffer);
Bytes encode(const Piggyback& both, MutableBytes buffer);
Bytes encode(const Stable& stable, MutableBytes buffer);
Bytes encode(const Beacon& beacon, MutableBytes buffer);
Bytes encode(const Join& join, MutableBytes buffer);
Bytes encode(const CommitPage& page, MutableBytes buffer);

// Empty unless `packet` is exactly one well-formed packet of that kind.
inline std::optional<Message> decode_message(Bytes packet) {
  std::optional<Message> message;
  if (packet.size() <= Message::header_size || kind_of(packet) != Kind::message) return message;
  if (std::to_integer<int>(packet[1]) >= 2 * Message::relay_flag) return message;
  read_message(packet, message.emplace());
  if (message->seq.value == 0 || !in_range(message->seq)) message.reset();
  return message;
}
std::optional<Token> decode_token(Bytes packet);
std::optional<HoldCancel> decode_hold_cancel(Bytes packet);
std::optional<Piggyback> decode_piggyback(Bytes packet);  // Its parts are yet to be decoded.
std::optional<Stable> decode_stable(Bytes packet);
std::optional<Beacon> decode_beacon(Bytes packet);
std::optional<Join> decode_join(Bytes packet);
std::optional<CommitPage> decode_commit(Bytes packet);

}  // namespace rondo::srp
