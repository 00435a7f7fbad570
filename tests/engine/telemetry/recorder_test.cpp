// What the token core publishes while others read it. These also run under TSan.

#include <algorithm>
#include <thread>

#include <gtest/gtest.h>

#include "engine/telemetry/flight_recorder.hpp"

namespace rondo::engine {
namespace {

TEST(Seqlock, AReaderNeverSeesHalfOfAStore) {
  using Block = std::array<std::uint64_t, 32>;
  Seqlock<Block> shared;
  EXPECT_FALSE(shared.load());
  const std::jthread writer{[&](const std::stop_token& stop) {
    Block block{};
    while (!stop.stop_requested()) {
      block.fill(block[0] + 1);
      shared.store(block);
      if (block[0] % 64 == 0) std::this_thread::sleep_for(1us);
    }
  }};
  for (std::uint64_t last = 0; last < 20'000;) {
    const auto block = shared.load();
    if (!block) continue;
    ASSERT_EQ(std::ranges::count(*block, block->front()), std::ssize(*block));
    ASSERT_GE(block->front(), last);
    last = block->front();
  }
}

TEST(FlightRecorder, AReaderThatIsLappedSkipsRecordsButNeverMixesThem) {
  constexpr std::uint64_t total = 8 * FlightRecorder::records_kept;
  const auto recorder = make_recorder("", srp::NodeId{1});
  const std::jthread writer{[&] {
    for (std::uint64_t number = 0; number < total; ++number) {
      recorder->record(Instant{Duration{number}}, Repairs{.retransmits = number});
    }
  }};
  std::vector<std::uint64_t> numbers;
  for (std::uint64_t next = 0; next < total; std::this_thread::sleep_for(50us)) {
    for (const FlightRecord& record : recorder->records(next)) {
      ASSERT_EQ(std::get<Repairs>(record.what).retransmits, record.number);
      numbers.push_back(record.number);
    }
  }
  EXPECT_EQ(std::ranges::adjacent_find(numbers, std::greater_equal{}), numbers.end());
  EXPECT_EQ(numbers.back(), total - 1);
}

TEST(RecorderFormat, KeepsWhatFormatTwoAdded) {
  const auto stored_and_read = [](const Event& event) {
    return describe(from_stored(to_stored(FlightRecord{.what = event})).value().what);
  };
  const Event slow{PaceChanged{srp::NodeId{7}, 1, true}};
  const Event evicted{
      srp::Transition{.cause = srp::Cause::node_unreliable, .node = srp::NodeId{7}}};
  for (const Event& event : {slow, evicted}) {
    EXPECT_EQ(stored_and_read(event), describe(RecordedEvent{event}));
    const auto recorder = make_recorder("", srp::NodeId{1});
    recorder->record({}, Event{srp::Transition{}});
    EXPECT_EQ(recorder->format_in_use(), 1U);
    recorder->record({}, event);
    recorder->record({}, Lifecycle::reloaded);
    EXPECT_EQ(recorder->format_in_use(), 2U);
  }
}

TEST(RecorderFormat, AValueThatTheFormatLacksIsRefused) {
  const FlightRecord path{.what = Event{PathChanged{}}};
  const FlightRecord view{.what = srp::Configuration{}};
  const auto read_with = [](const FlightRecord& record, std::size_t offset, int value) {
    StoredRecord stored = to_stored(record);
    stored.at(offset) = static_cast<std::byte>(value);
    return from_stored(stored);
  };
  EXPECT_TRUE(read_with(path, 21, 12));
  EXPECT_FALSE(read_with(path, 21, 13));  // The reason.
  EXPECT_FALSE(read_with(path, 48, 6));   // The kind of the node's event.
  EXPECT_FALSE(read_with(path, 832, 5));  // The kind of record.
  EXPECT_TRUE(read_with(view, 296, 64));
  EXPECT_FALSE(read_with(view, 296, 65));  // The number of members.
}

}  // namespace
}  // namespace rondo::engine
