#include "engine/replica/rules/client.hpp"

#include <gtest/gtest.h>

#include "tests/engine/replica/still_host.hpp"

namespace rondo::replica {
namespace {

class ClientInAnEpoch : public testing::Test {
 protected:
  ClientInAnEpoch() {
    client.submitter().on_resumed({.epoch = 1, .window = 1024});
    client.poll();
    client.submit("any");
  }

  StillHost host;
  const Tuning tuning;
  Client client{"orders", tuning, host};
};

TEST_F(ClientInAnEpoch, FlushesWithoutALookIfItHasJustHadOne) {
  EXPECT_TRUE(client.flush());
  EXPECT_EQ(host.sent, 1);
  EXPECT_EQ(client.deadline(), host.time + tuning.retry);
}

TEST_F(ClientInAnEpoch, LooksForANewEpochBeforeItSendsAfterAPause) {
  host.time += 2 * tuning.heartbeat;
  EXPECT_FALSE(client.flush());
  EXPECT_EQ(host.sent, 0);
  client.poll();
  EXPECT_EQ(host.sent, 1);
}

}  // namespace
}  // namespace rondo::replica
