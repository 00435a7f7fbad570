#include "engine/runtime/state_file.hpp"

#include "engine/seal/crc32c.hpp"
#include "srp/short_seq.hpp"
#include "tests/engine/config/fixtures.hpp"

namespace rondo::test {
namespace {

using engine::StateFile;

class StateFileTest : public ::testing::Test {
 protected:
  StateFile start(std::chrono::microseconds clock, std::uint32_t node = 1,
                  srp::Features features = srp::all_features) const {
    return {folder.path, srp::NodeId{node}, features, std::chrono::system_clock::time_point{clock}};
  }
  std::string stored() const { return contents(folder.path / "node-1.state"); }

  static std::string with_checksum(std::string bytes) {
    const std::uint32_t crc = engine::crc32c(std::as_bytes(std::span{bytes}));
    return bytes.append(reinterpret_cast<const char*>(&crc), sizeof crc);
  }

  TempFolder folder;
};

TEST_F(StateFileTest, StartsAboveBothTheClockAndTheLastCeiling) {
  {
    StateFile first = start(1'000'000us);
    EXPECT_EQ(first.first().value, 1'000'000);
    EXPECT_EQ(first.ceiling().value, 1'016'384);
    EXPECT_FALSE(first.warning());
  }
  {
    StateFile clock_set_back = start(-5us);
    EXPECT_EQ(clock_set_back.first().value, 1'016'385);
    clock_set_back.reserve({3'000'000});
    clock_set_back.reserve({2'000'000});
  }
  EXPECT_EQ(start(0us).first().value, 3'000'001);
  EXPECT_EQ(start(9'000'000us).first().value, 9'000'000);
}

TEST_F(StateFileTest, OnlyARunWithoutShortSequencesStartsPastThem) {
  const srp::RingSeq ceiling = start(100us).ceiling();
  EXPECT_EQ(start(0us).first(), ceiling + 1);
  const srp::RingSeq past = start(0us, 1, {}).first();
  EXPECT_GT(past.value, srp::short_seq(ceiling, UINT32_MAX));
  EXPECT_EQ(start(0us, 1, {}).first(), past + StateFile::lease_length + 1);
  EXPECT_GT(start(0us).first(), past);
}

TEST_F(StateFileTest, ReadsFormatOne) {
  using namespace std::string_literals;
  folder.write("node-1.state", with_checksum("RondoSt\n\1\0\0\0\1\0\0\0\0\1\0\0\0\0\0\0"s));
  EXPECT_EQ(start(0us).first().value, 257);
}

TEST_F(StateFileTest, DamageIsAWarningAndIsMended) {
  start(1'000'000us);
  const std::string good = stored();
  for (std::size_t at = 0; at < good.size(); ++at) {
    std::string garbled = good;
    garbled[at] ^= 0x40;
    for (const std::string& bytes : {garbled, good.substr(0, at)}) {
      folder.write("node-1.state", bytes);
      const StateFile state = start(7us);
      EXPECT_THAT(state.warning().value_or(""), HasSubstr("damaged")) << at;
      EXPECT_EQ(state.first().value, 7);
    }
  }
  EXPECT_FALSE(start(7us).warning());
}

TEST_F(StateFileTest, AnInterruptedWriteLeavesTheOldCeiling) {
  start(100us);
  folder.write("node-1.state.new", "half");
  EXPECT_EQ(start(0us).first().value, 100 + StateFile::lease_length + 1);
}

TEST_F(StateFileTest, ANewerFormatIsRefusedAndKept) {
  using namespace std::string_literals;
  const std::string newer = with_checksum("RondoSt\n\2\0\0\0whatever it holds by then"s);
  folder.write("node-1.state", newer);
  EXPECT_THAT(refusal_of([&] { start(0us); }), HasSubstr("newer Rondo"));
  EXPECT_EQ(stored(), newer);
}

TEST_F(StateFileTest, IsLockedAgainstTheSameNodeOnly) {
  const StateFile running = start(0us);
  EXPECT_THAT(refusal_of([&] { start(0us); }), HasSubstr("already running as node 1"));
  EXPECT_EQ(start(0us, 2).first().value, 1);
}

TEST_F(StateFileTest, MakesItsFolderOrSaysWhyNot) {
  EXPECT_EQ(refusal_of([&] { StateFile(folder.path / "a/b/", srp::NodeId{1}, {}); }), "accepted");
  EXPECT_THAT(refusal_of([&] { StateFile(folder.write("file", "") + "/c", srp::NodeId{1}, {}); }),
              HasSubstr("cannot make the state folder"));
}

}  // namespace
}  // namespace rondo::test
