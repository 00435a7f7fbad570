#include "srp/wire.hpp"

namespace rondo::srp {
namespace {

static_assert(sizeof(RingId) == 16 && sizeof(CommitEntry) == 40);
static_assert(73 + Token::rtr_max * 9 <= control_packet_max);
static_assert(42 + 3 * (1 + max_nodes * 4) <= control_packet_max);
static_assert(28 + CommitPage::entries_max * 44 <= control_packet_max);

constexpr std::uint8_t pack_flags(bool bit0, bool bit1) {
  return static_cast<std::uint8_t>((bit0 ? 1 : 0) | (bit1 ? 2 : 0));
}

template <class... Flags>
void get_flags(Reader& in, Flags&... flags) {
  unsigned bits = in.get<std::uint8_t>();
  ((flags = (bits & 1) != 0, bits >>= 1), ...);
  if (bits != 0) in.fail();
}

void put_set(Writer& out, const NodeSet& set) {
  out.put(static_cast<std::uint8_t>(set.size()));
  for (const NodeId id : set) out.put(id);
}

void get_set(Reader& in, NodeSet& set) {
  const std::size_t size = in.get<std::uint8_t>();
  if (size > max_nodes) in.fail();
  NodeId last = NodeId::nobody;
  for (std::size_t i = 0; i < size && in.ok(); ++i) {
    const auto id = in.get<NodeId>();
    if (id <= last) in.fail();
    set.insert(id);
    last = id;
  }
}

Reader open(Bytes packet, Kind kind) {
  Reader in{packet};
  if (is_extension(kind) && in.get<ExtensionHeader>() != extension_header) in.fail();
  if (in.get<Kind>() != kind) in.fail();
  return in;
}

}  // namespace

Bytes encode(const Token& token, MutableBytes buffer) {
  Writer out{buffer};
  out.put(Kind::token, pack_flags(token.retrans_flg, token.idle), token.ring, token.token_seq,
          token.seq, token.aru, token.aru_id, token.fcc, token.backlog, token.tokens_lost,
          token.messages_lost, token.stuck, token.rtr_count);
  for (const Request& request : token.requests()) out.put(request.seq, request.skip);
  if (token.roll_call.count > 0) out.put(token.roll_call.seq, token.roll_call.count);
  return out.written();
}

std::optional<Token> decode_token(Bytes packet) {
  Reader in = open(packet, Kind::token);
  Token token;
  get_flags(in, token.retrans_flg, token.idle);
  in.get(token.ring, token.token_seq, token.seq, token.aru, token.aru_id, token.fcc, token.backlog,
         token.tokens_lost, token.messages_lost, token.stuck, token.rtr_count);
  if (token.rtr_count > Token::rtr_max) return {};
  for (Request& request : std::span{token.rtr}.first(token.rtr_count)) {
    in.get(request.seq, request.skip);
    if (request.seq > token.seq) return {};
  }
  if (!in.rest().empty()) {
    in.get(token.roll_call.seq, token.roll_call.count);
    if (token.roll_call.count == 0 || token.roll_call.seq > token.seq) return {};
  }
  if (!in.finished() || token.aru > token.seq || !in_range(token.token_seq, token.seq)) return {};
  return token;
}

Bytes encode(const HoldCancel& cancel, MutableBytes buffer) {
  Writer out{buffer};
  out.put(Kind::hold_cancel, cancel.ring);
  return out.written();
}

std::optional<HoldCancel> decode_hold_cancel(Bytes packet) {
  Reader in = open(packet, Kind::hold_cancel);
  const HoldCancel cancel{in.get<RingId>()};
  if (!in.finished()) return {};
  return cancel;
}

Bytes encode(const Piggyback& both, MutableBytes buffer) {
  Writer out{buffer};
  out.put(extension_header, Kind::piggyback, static_cast<std::uint16_t>(both.token.size()));
  out.put_bytes(both.token);
  out.put_bytes(both.message);
  return out.written();
}

std::optional<Piggyback> decode_piggyback(Bytes packet) {
  Reader in = open(packet, Kind::piggyback);
  const Bytes token = in.take(in.get<std::uint16_t>());
  if (token.empty() || in.rest().empty()) return {};
  return Piggyback{token, in.rest()};
}

Bytes encode(const Stable& stable, MutableBytes buffer) {
  Writer out{buffer};
  out.put(extension_header, Kind::stable, stable.ring, stable.seq);
  return out.written();
}

std::optional<Stable> decode_stable(Bytes packet) {
  Reader in = open(packet, Kind::stable);
  Stable stable;
  in.get(stable.ring, stable.seq);
  if (!in.finished() || !in_range(stable.seq)) return {};
  return stable;
}

Bytes encode(const Beacon& beacon, MutableBytes buffer) {
  const LinkState& link_state = beacon.link_state;
  Writer out{buffer};
  out.put(Kind::beacon, pack_flags(link_state.ready, link_state.leaving), beacon.incarnation,
          beacon.counter, beacon.ring_seq, beacon.token.count(), link_state.leader, link_state.rank,
          link_state.leader_rank);
  put_set(out, link_state.hears);
  put_set(out, link_state.target);
  put_set(out, link_state.unwanted);
  return out.written();
}

std::optional<Beacon> decode_beacon(Bytes packet) {
  Reader in = open(packet, Kind::beacon);
  Beacon beacon;
  LinkState& link_state = beacon.link_state;
  get_flags(in, link_state.ready, link_state.leaving);
  in.get(beacon.incarnation, beacon.counter, beacon.ring_seq);
  beacon.token = Duration{in.get<Duration::rep>()};
  in.get(link_state.leader, link_state.rank, link_state.leader_rank);
  get_set(in, link_state.hears);
  get_set(in, link_state.target);
  get_set(in, link_state.unwanted);
  if (!in.finished() || !in_range(beacon.ring_seq)) return {};
  if (beacon.token <= 0ns || beacon.token > 24h) return {};
  return beacon;
}

Bytes encode(const Join& join, MutableBytes buffer) {
  Writer out{buffer};
  out.put(Kind::join, join.ring_seq);
  put_set(out, join.proc_set);
  put_set(out, join.fail_set);
  return out.written();
}

std::optional<Join> decode_join(Bytes packet) {
  Reader in = open(packet, Kind::join);
  Join join;
  in.get(join.ring_seq);
  get_set(in, join.proc_set);
  get_set(in, join.fail_set);
  if (!in.finished() || !in_range(join.ring_seq)) return {};
  if (!join.proc_set.includes(join.fail_set)) return {};
  return join;
}

Bytes encode(const CommitPage& page, MutableBytes buffer) {
  Writer out{buffer};
  out.put(Kind::commit, page.hop, page.member_count, page.number, page.ring);
  for (std::size_t i = 0; i < page.size(); ++i) out.put(page.members[i], page.entries[i]);
  if (page.features != Features{}) out.put(page.features);
  return out.written();
}

std::optional<CommitPage> decode_commit(Bytes packet) {
  Reader in = open(packet, Kind::commit);
  CommitPage page;
  in.get(page.hop, page.member_count, page.number, page.ring);
  if (page.member_count > max_nodes || page.first() >= page.member_count) return {};
  for (std::size_t i = 0; i < page.size(); ++i) {
    in.get(page.members[i], page.entries[i]);
    if (!in_range(page.entries[i].aru, page.entries[i].delivered)) return {};
  }
  if (!in.rest().empty()) {
    in.get(page.features);
    if (!page.features.has(Feature::commit_features)) return {};
  }
  if (!in.finished() || !in_range(page.ring.seq)) return {};
  return page;
}

}  // namespace rondo::srp
