#include "rrp/router.hpp"

#include <gtest/gtest.h>

namespace rondo::rrp {
namespace {

// Every way in which three networks can reach two peers, with each set of them behind.
TEST(Router, ReplicatesABurstOnlyWhereEachMessageWouldTakeEveryLiveNetwork) {
  std::array<std::byte, 100> packet{};
  srp::encode_header({.seq = {1}, .sender = srp::NodeId{1}}, packet);
  const std::array<MutableBytes, 3> packets{packet, packet, packet};
  int replicated = 0;
  for (const Style style : {Style::active, Style::passive, Style::active_passive}) {
    for (unsigned bits = 0; bits < 512; ++bits) {
      Router at_once{{.style = style, .networks = 3}};
      at_once.set_reach({PeerSet{bits & 3}, PeerSet{bits >> 2 & 3}, PeerSet{bits >> 4 & 3}},
                        NetworkSet{static_cast<std::uint8_t>(bits >> 6)}, {});
      Router in_turn = at_once;
      const bool whole = at_once.replicate({packets});
      replicated += whole ? 1 : 0;
      for (std::size_t i = 0; whole && i < packets.size(); ++i) {
        const Route route = in_turn.message(packet, srp::Replication::configured, {});
        EXPECT_EQ(route.whole, in_turn.live()) << bits;
        EXPECT_EQ(route.singly, Route{}.singly) << bits;
      }
      for (const std::size_t peer : {0, 1})
        EXPECT_EQ(at_once.sent_to(peer), in_turn.sent_to(peer)) << bits;
    }
  }
  EXPECT_GT(replicated, 100);
}

}  // namespace
}  // namespace rondo::rrp
