// Every decoder of bytes from the network. What one accepts must encode to the same bytes.
#include "engine/groups/groups.hpp"
#include "engine/seal/envelope.hpp"
#include "rrp/probe.hpp"
#include "srp/commit.hpp"

namespace rondo {
namespace {

template <class Packet>
void check_round_trip(const std::optional<Packet>& packet, Bytes input) {
  std::array<std::byte, srp::control_packet_max> buffer{};
  if (packet) RONDO_ASSERT(std::ranges::equal(encode(*packet, buffer), input));
}

void check_extensions(Bytes input) {
  if (input.size() > srp::control_packet_max) return;
  check_round_trip(srp::decode_stable(input), input);
  check_round_trip(srp::decode_piggyback(input), input);
}

// The input as packets of a two-node ring, each behind a byte for its sender and length.
void feed_groups(Bytes input, srp::Features features) {
  const srp::NodeSet nodes{srp::NodeId{1}, srp::NodeId{2}};
  engine::Groups groups{nodes[0], {}, {.nodes = 2, .memberships_per_node = 4}};
  groups.install({.members = nodes, .joined = nodes, .features = features});
  for (Reader in{input}; !in.rest().empty();) {
    const auto head = in.get<std::uint8_t>();
    groups.deliver({.sender = nodes[head & 1], .payload = in.take(head / 2)});
  }
}

}  // namespace
}  // namespace rondo

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace rondo;
  const Bytes input = std::as_bytes(std::span{data, size});
  check_round_trip(srp::decode_token(input), input);
  check_round_trip(srp::decode_hold_cancel(input), input);
  check_extensions(input);
  // The fuzzer would seldom find the header by itself.
  std::vector<std::byte> extended(srp::extension_header.size() + size);
  Writer out{extended};
  out.put(srp::extension_header);
  out.put_bytes(input);
  check_extensions(extended);
  check_round_trip(srp::decode_beacon(input), input);
  check_round_trip(srp::decode_join(input), input);
  check_round_trip(srp::decode_commit(input), input);
  if (const auto page = srp::decode_commit(input)) srp::CommitAssembly{}.add(*page);
  if (const auto message = srp::decode_message(input)) {
    RONDO_ASSERT(message->payload.size() + srp::Message::header_size == size);
  }
  rrp::decode_probe(input);
  engine::Envelope{{1, srp::NodeId{1}, srp::Incarnation{1}}, 1472}.open(input);
  feed_groups(input, {});
  feed_groups(input, srp::all_features);
  return 0;
}
