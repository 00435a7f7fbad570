#include "engine/groups/stream.hpp"

#include <deque>

#include "tests/engine/groups/pure_cluster.hpp"

namespace rondo::test {
namespace {

std::string record_of(std::size_t size) {
  const engine::RecordHead head{.size = static_cast<std::uint32_t>(size)};
  return std::string(engine::as_text(engine::bytes_of(head))) +
         pattern(size - sizeof head, static_cast<std::uint32_t>(size));
}

// Feeds packets to a reassembler, and overwrites them when they are released.
struct Feed {
  void give(std::string packet) {
    for (Bytes piece = engine::bytes_of(std::string_view{held.emplace_back(std::move(packet))});
         !piece.empty();) {
      const engine::RecordBytes whole = reassembler.next(piece);
      if (whole.front.empty()) continue;
      std::string& record = records.emplace_back(engine::as_text(whole.front));
      for (const Bytes more : whole.rest) record += engine::as_text(more);
      front_size = whole.front.size();
      EXPECT_GE(front_size, std::min(record.size(), engine::RecordBytes::front_least));
    }
  }
  void release() {
    reassembler.copy_pieces();
    for (std::string& packet : held) std::ranges::fill(packet, '!');
  }

  engine::Reassembler reassembler;
  std::deque<std::string> held;
  Lines records;
  std::size_t front_size = 0;  // Of the last record.
};

TEST(Reassembler, CopiesOnlyTheFrontOfARecordWhosePacketsLast) {
  const std::string record = record_of(20'000);
  Feed feed;
  for (std::size_t at = 0; at < record.size(); at += 1400) feed.give(record.substr(at, 1400));
  EXPECT_TRUE(feed.records == Lines{record});
  EXPECT_EQ(feed.front_size, engine::RecordBytes::front_least);
}

TEST(Reassembler, GivesTheSameRecordsHoweverTheyAreCutAndWheneverThePacketsGo) {
  Lines records;
  std::string stream;
  for (const std::size_t size : {24, 191, 192, 193, 700, 24, 5000})
    stream += records.emplace_back(record_of(size));
  for (std::size_t cut = 1; cut < 260; ++cut) {
    for (const std::size_t release_every : {1, 2, 7, 10'000}) {
      Feed feed;
      for (std::size_t at = 0; at < stream.size(); at += cut) {
        feed.give(stream.substr(at, cut));
        if (feed.held.size() % release_every == 0) feed.release();
      }
      ASSERT_TRUE(feed.records == records) << cut << " " << release_every;
    }
  }
}

}  // namespace
}  // namespace rondo::test
