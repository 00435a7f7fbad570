#include "engine/runtime/quorum_file.hpp"

#include "engine/runtime/stored_record.hpp"
#include "tests/engine/config/fixtures.hpp"

namespace rondo::test {
namespace {

using engine::QuorumFile;
using engine::QuorumMemory;

QuorumFile quorum_file_in(const TempFolder& folder, std::chrono::seconds into_2026) {
  using namespace std::chrono;
  return {folder.path, srp::NodeId{1}, sys_days{2026y / January / 1} + into_2026};
}

TEST(QuorumFile, ARunStartsAboveTheClockAndAllThatWasUsed) {
  const TempFolder folder;
  EXPECT_EQ(quorum_file_in(folder, 1000s).first(), (QuorumMemory{1000, 0}));
  QuorumFile set_back = quorum_file_in(folder, -5s);
  EXPECT_EQ(set_back.first().ring_number, 1000 + QuorumFile::rings_ahead);
  set_back.keep({50'000, 7});
  EXPECT_EQ(quorum_file_in(folder, 0s).first(), (QuorumMemory{50'256, 7}));
  EXPECT_EQ(quorum_file_in(folder, 24h * 365 * 70).first().ring_number, 50'512);
}

TEST(QuorumFile, ReadsFormatOneAndRefusesANewer) {
  using namespace std::string_literals;
  const TempFolder folder;
  quorum_file_in(folder, 1s).keep({0x100, 9});
  EXPECT_THAT(contents(folder.path / "node-1.quorum"),
              StartsWith("RondoQu\n\1\0\0\0\0\2\0\0\t\0\0\0"s));
  engine::store_record(folder.path / "node-1.quorum",
                       {{'R', 'o', 'n', 'd', 'o', 'Q', 'u', '\n'}, 2}, {});
  EXPECT_THAT(refusal_of([&] { quorum_file_in(folder, 0s); }), HasSubstr("newer Rondo"));
}

TEST(QuorumFile, DamageIsAWarningAndIsMended) {
  const TempFolder folder;
  folder.write("node-1.quorum", "RondoQu\n");
  EXPECT_THAT(quorum_file_in(folder, 9s).warning().value_or(""), HasSubstr("damaged"));
  EXPECT_FALSE(quorum_file_in(folder, 9s).warning());
}

}  // namespace
}  // namespace rondo::test
