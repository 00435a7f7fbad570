// The example's order book, and the demo's verdict on it, which must be able to say no.

#include <sstream>

#include <gmock/gmock.h>

#include "apps/rondo/demo/receipts.hpp"

namespace rondo::demo {
namespace {

using testing::StartsWith;

TEST(Book, FillsTheBestPriceFirstAndRestsTheRemainder) {
  Book book;
  EXPECT_EQ(book.execute("sell 5 at 101"), "filled 0");
  EXPECT_EQ(book.execute("sell 3 at 100"), "filled 0");
  EXPECT_EQ(book.execute("buy 4 at 99"), "filled 0");
  EXPECT_EQ(book.execute("buy 4 at 101"), "filled 4");
  EXPECT_EQ(book.execute("buy 1 at 100"), "filled 0");
  EXPECT_EQ(book.execute("sell 9 at 100"), "filled 1");
  EXPECT_THAT(book.report(), StartsWith("orders 6 traded 5 resting 3 "));
}

TEST(Book, RefusesWhatIsNoOrderAndStaysAsItWas) {
  Book book;
  for (const char* command : {"", "buy", "buy 1", "buy 0 at 1", "buy -1 at 1", "buy 1 at 1 ",
                              "hold 1 at 1", "buy sell 1 at 1", "sell 4294967296 at 1"})
    EXPECT_THAT(book.execute(command), StartsWith("refused")) << command;
  EXPECT_EQ(book.report(), Book{}.report());
}

TEST(Book, LoadsWhatItSavedInPlaceOfWhatItHad) {
  Book book;
  for (const char* order : {"buy 1 at 9", "buy 2 at 9", "sell 3 at 11", "buy 1 at 12"})
    book.execute(order);
  std::stringstream snapshot;
  book.save(snapshot);
  Book copy;
  copy.execute("sell 7 at 1");
  copy.load(snapshot);
  EXPECT_EQ(copy.report(), book.report());
}

TEST(Audit, NoticesALostOrderAWrongReplyAndASharedPosition) {
  const Receipt sell{{false, 5, 100}, 1, "filled 0"};
  const Receipt buy{{true, 3, 100}, 4, "filled 3"};
  const Audit sound = audit({buy, sell});
  EXPECT_TRUE(sound.distinct_positions);
  EXPECT_EQ(sound.wrong_replies, 0U);

  EXPECT_NE(audit({sell}).report, sound.report);
  EXPECT_EQ(audit({sell, {buy.order, 4, "filled 2"}}).wrong_replies, 1U);
  EXPECT_FALSE(audit({sell, {buy.order, 1}}).distinct_positions);
  EXPECT_FALSE(audit({sell, {buy.order, 0}}).distinct_positions);
}

}  // namespace
}  // namespace rondo::demo
