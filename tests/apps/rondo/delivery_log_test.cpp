// The demo's verdict must be able to say no.

#include "apps/rondo/demo/delivery_log.hpp"

#include <gtest/gtest.h>

namespace rondo::demo {
namespace {

DeliveryLog delivered_from(std::initializer_list<std::uint32_t> senders) {
  DeliveryLog log{"one\n\ntwo"};
  for (const std::uint32_t sender : senders) {
    const LineCursor script = log.from(sender);
    log.enter(sender, script.lines(), script.line());
  }
  return log;
}

TEST(LineCursor, ItsLinesAddUpToTheText) {
  const std::string text = "a\r\n\n" + std::string(2 * LineCursor::piece_max + 1, '\0') + "\nend";
  LineCursor script{text};
  std::string joined;
  for (; script.copies() == 0; script.advance()) joined += script.line();
  EXPECT_EQ(joined, text);
  EXPECT_EQ(script.lines(), 6);
  EXPECT_EQ(script.line(), "a\r\n");
}

TEST(DeliveryLog, CountsDamagedAndRepeatedLines) {
  DeliveryLog log{"same\n"};
  log.enter(1, 0, "same\n");
  EXPECT_EQ(log.wrong(), 0);
  log.enter(1, 1, "sane\n");
  EXPECT_EQ(log.wrong(), 1);
  log.enter(1, 1, "same\n");
  EXPECT_EQ(log.wrong(), 2);
}

TEST(DeliveryLog, TellsOrdersAndLengthsApart) {
  EXPECT_TRUE(delivered_from({1, 2, 1}).same_order(delivered_from({1, 2, 1})));
  EXPECT_FALSE(delivered_from({1, 2, 1}).same_order(delivered_from({1, 1, 2})));
  EXPECT_FALSE(delivered_from({1, 2, 1}).same_order(delivered_from({1, 2})));
}

TEST(DeliveryLog, AKilledNodeMayDifferOnlyByItsOwnLastMessages) {
  const DeliveryLog survivor = delivered_from({1, 3, 2, 1, 2});
  EXPECT_TRUE(delivered_from({1, 3, 2}).is_start_of(survivor, 3));
  EXPECT_TRUE(delivered_from({1, 3, 2, 3, 1}).is_start_of(survivor, 3));
  EXPECT_FALSE(delivered_from({3, 1, 2}).is_start_of(survivor, 3));
  EXPECT_FALSE(delivered_from({1, 2}).is_start_of(survivor, 3));
  EXPECT_FALSE(delivered_from({1, 3, 2, 1, 2, 2}).is_start_of(survivor, 3));
}

}  // namespace
}  // namespace rondo::demo
