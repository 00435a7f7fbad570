#include "engine/node/copy_filter.hpp"

#include "tests/sim/story.hpp"

namespace rondo::sim {
namespace {

TEST(CopyFilter, KnowsACopyOnceOnEachOtherNetworkAndNothingElse) {
  std::vector<std::byte> datagram(200, std::byte{7});
  engine::CopyFilter filter;
  EXPECT_FALSE(filter.find(1, datagram));
  filter.remember(0, datagram, {id(B), srp::Incarnation{5}, 9});

  EXPECT_FALSE(filter.find(0, datagram)) << "a resend on the first network";
  EXPECT_FALSE(filter.find(1, Bytes{datagram}.subspan(1)));
  for (const std::size_t at : {0U, 55U, 196U, 199U}) {
    std::vector other = datagram;
    other[at] = std::byte{8};
    EXPECT_FALSE(filter.find(1, other)) << at;
  }
  const auto copy = filter.find(1, datagram);
  ASSERT_TRUE(copy);
  EXPECT_EQ(copy->sender, id(B));
  EXPECT_EQ(copy->counter, 9U);
  EXPECT_TRUE(copy->body.empty());
  EXPECT_FALSE(filter.find(1, datagram));
  EXPECT_TRUE(filter.find(2, datagram));
}

TEST(CopyFilter, KnowsTheLatestCopiesOnANetworkThatIsFarBehind) {
  engine::CopyFilter filter;
  std::vector<std::byte> datagram(200);
  std::size_t known = 0;
  for (const std::size_t network : {0, 1}) {
    for (std::uint32_t number = 0; number < 600; ++number) {
      Writer{MutableBytes{datagram}.last(sizeof number)}.put(number);
      if (const auto copy = filter.find(network, datagram)) {
        EXPECT_EQ(copy->counter, number);
        ++known;
      } else {
        filter.remember(network, datagram, {id(B), srp::Incarnation{5}, number});
      }
    }
  }
  EXPECT_EQ(known, 256U);
}

TEST(CopyFilter, ADamagedFirstCopyDoesNotHideTheSoundSecond) {
  Story story{{.nodes = 2, .rrp = {.style = rrp::Style::active, .networks = 2}}};
  story.form().network().link(0, A, B).corruption = 1;
  story.network().link(1, A, B).delay = 15us;
  for (int i = 0; i < 50; ++i) story.send(A, std::string(500, 'x') + std::to_string(i));
  ASSERT_TRUE(story.delivers(B, 50, 5ms));
  EXPECT_EQ(story.delivered(B), story.delivered(A));
  EXPECT_EQ(story.total(&srp::Counters::retransmits), 0U);
}

}  // namespace
}  // namespace rondo::sim
