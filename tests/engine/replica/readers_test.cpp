#include "engine/replica/rules/readers.hpp"

#include <gtest/gtest.h>

#include "engine/replica/folder.hpp"
#include "tests/engine/replica/still_host.hpp"
#include "tests/temp_folder.hpp"

namespace rondo::replica {
namespace {

// Each of its queries takes so long that the client asks again several times.
struct SlowMachine final : StateMachine {
  explicit SlowMachine(StillHost& its_host) : host(its_host) {}

  std::string apply(const Entry& /*entry*/, Timers& /*timers*/) override { return {}; }
  void save(std::ostream& /*out*/) const override {}
  void load(std::istream& /*in*/) override {}
  std::string query(std::string_view /*request*/) const override {
    host.time += 4 * Tuning{}.retry;
    return std::to_string(++runs);
  }

  StillHost& host;
  mutable int runs = 0;
};

class ReadersTest : public testing::Test, ReplySink {
 protected:
  // One turn of the replica, in which the queries with these ids arrive from one client.
  void turn(std::initializer_list<std::uint64_t> ids) {
    context.now = host.now();
    for (const std::uint64_t id : ids) readers.on_query({{.client = 9, .id = id, .node = 1}}, {});
    readers.answer_queries(&machine, 0);
  }

  void send(const ClientHeader& /*to*/, const Resumed& /*answer*/) override {}
  void send(const ClientHeader& /*to*/, const Reply& /*reply*/, std::string_view) override {}
  bool congested() const override { return false; }

  StillHost host;
  SlowMachine machine{host};
  test::TempFolder folder;
  Folder disk{folder.path, false};
  Context context{{.name = "slow", .voters = {1}}, host, disk, false};
  Log log{disk, host, context.settings, std::nullopt};
  Peers peers{context};
  Applier applier{context.settings, &machine, *this};
  Snapshots snapshots{context, log, applier, peers, std::nullopt, {}};
  Scrubber scrubber{context, log, snapshots};
  Readers readers{context, log, scrubber, peers};
};

TEST_F(ReadersTest, ASlowQueryIsNotRunAgainForTheRepeatsThatCameMeanwhile) {
  turn({1});
  turn({1, 1, 1});
  turn({1});
  EXPECT_EQ(machine.runs, 1);
  EXPECT_EQ(host.sent, 1);

  turn({2});
  EXPECT_EQ(machine.runs, 2) << "the client's next query is no repeat";
}

TEST_F(ReadersTest, AQueryWhoseAnswerWasLostIsAnsweredAgain) {
  turn({1});
  host.time += context.tuning.retry;
  turn({});
  turn({1});
  EXPECT_EQ(host.sent, 2);
}

}  // namespace
}  // namespace rondo::replica
