// A daemon and a client library of different releases.

#include <rondo/rondo.h>

#include "engine/client/daemon_link.hpp"
#include "tests/engine/hub/rig.hpp"

namespace rondo::test {
namespace {

class Handshake : public testing::Test {
 protected:
  engine::Answered answer_to(engine::OwnedFd socket) {
    rig.settle();
    sockets.push_back(std::move(socket));
    return engine::await_answer(sockets.back().get());
  }

  TempFolder folder;
  std::string path = folder / "socket";
  Rig rig{{.socket = path, .features = {0b011 << 20}}};
  std::vector<engine::OwnedFd> sockets;
};

TEST_F(Handshake, ASessionHasTheFeaturesOfBothSides) {
  const srp::Capabilities later{{9, 8, 7}, {0b110 << 20}};
  EXPECT_EQ(answer_to(engine::greet_for_session(path, false, later)).granted,
            (srp::Capabilities{engine::this_release, {0b010 << 20}}));
  EXPECT_EQ(rig.listener.clients().at(0).capabilities,
            (srp::Capabilities{{9, 8, 7}, {0b010 << 20}}));
}

TEST_F(Handshake, AClientOfRelease1OffersNothingAndGetsNothing) {
  const engine::Greeting greeting{.purpose = engine::Purpose::session};
  EXPECT_EQ(answer_to(engine::greet_daemon(path, greeting)).granted.features, srp::Features{});
  EXPECT_EQ(to_string(rig.listener.clients().at(0).capabilities.release), "0.1.0");
}

TEST_F(Handshake, TheLibraryRefusesAFeatureThatItLacks) {
  engine::OwnedFd socket = engine::greet_for_session(path, false, {.features = {0b010 << 20}});
  rig.settle();
  EXPECT_THAT([&] { engine::DaemonLink{std::move(socket)}; },
              testing::ThrowsMessage<ConnectError>(testing::HasSubstr("lacks")));
}

TEST(Version, TheMacrosTheLibraryAndTheAnnouncementAgree) {
  EXPECT_EQ(to_string(engine::this_release), RONDO_VERSION);
  EXPECT_STREQ(rondo_library_version(), RONDO_VERSION);
  static_assert(RONDO_VERSION_AT_LEAST(0, 2, 0) && RONDO_VERSION_AT_LEAST(0, 1, 999));
  static_assert(!RONDO_VERSION_AT_LEAST(RONDO_VERSION_MAJOR, RONDO_VERSION_MINOR + 1, 0));
}

}  // namespace
}  // namespace rondo::test
