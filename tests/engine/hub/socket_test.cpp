#include <fstream>
#include <random>

#include <sys/socket.h>
#include <unistd.h>

#include "engine/client/admin_request.hpp"
#include "engine/client/daemon_link.hpp"
#include "engine/client/submit_writer.hpp"
#include "tests/engine/hub/lingering_socket.hpp"
#include "tests/engine/hub/rig.hpp"

namespace rondo::test {
namespace {

auto refusal(const std::string& words) {
  return testing::ThrowsMessage<ConnectError>(testing::HasSubstr(words));
}

class Socket : public testing::Test {
 protected:
  // A client below the library, with its queues in the open.
  std::unique_ptr<engine::DaemonLink> bare_client() {
    engine::OwnedFd socket = engine::greet_daemon(path, {.purpose = engine::Purpose::session});
    rig.settle();
    return std::make_unique<engine::DaemonLink>(std::move(socket));
  }

  TempFolder directory;
  std::string path = directory / "run/rondo.sock";
  Rig rig{{.socket = path, .answer = [](const engine::Request& request) {
             if (request.text == "fail") throw std::runtime_error("It failed.");
             return std::string(std::stoul(request.text), request.privileged ? 'p' : 'u');
           }}};
};

TEST_F(Socket, CarriesRequestsAndListings) {
  Session member = rig.member("b");
  ASSERT_EQ(member.join("a"), Status::ok);
  rig.settle();
  const Threads threads(rig);
  EXPECT_EQ(engine::admin_request(path, "0"), "");
  EXPECT_TRUE(engine::admin_request(path, "3000000") == std::string(3000000, 'p'));
  EXPECT_THAT([&] { engine::admin_request(path, "fail"); }, refusal("It failed."));
  const std::vector<Membership> all = list_groups(path);
  ASSERT_EQ(all.size(), 2U);
  EXPECT_EQ(all[0].group + all[1].group, "ab");
  EXPECT_EQ(all[0].member, member.self());
}

TEST_F(Socket, AnAnswerMayWaitForAThreadThatCallsTheListener) {
  std::pair<engine::OwnedFd, engine::OwnedFd> done = engine::make_socket_pair();
  std::function<void()> reload;
  std::jthread reloader;
  Rig other({.socket = directory / "other", .answer = [&](const engine::Request&) {
               reloader = std::jthread(reload);
               return readable(done.second.get(), patience) ? "answered" : "deadlocked";
             }});
  reload = [&] {
    other.listener.set_access({});
    engine::send_byte(done.first.get());
  };
  const engine::OwnedFd caller =
      engine::greet_daemon(directory / "other", {.purpose = engine::Purpose::request});
  other.settle();
  reloader.join();
  const engine::Answered answered = engine::await_answer(caller.get());
  const engine::SharedMapping text(answered.memory.get(), answered.answer.size);
  EXPECT_EQ(engine::as_text({text.data(), answered.answer.size}), "answered");
}

TEST_F(Socket, NamesWhatIsWrongWithAPath) {
  const auto listen = [&](const std::string& at) {
    return [this, at] { engine::Listener(rig.hub, {.socket = at}); };
  };
  std::ofstream(directory / "file") << "precious";
  EXPECT_THAT(listen(path), refusal("Another daemon"));
  EXPECT_THAT(listen(directory / "file"), refusal("not a socket"));
  EXPECT_THAT(listen(directory / std::string(200, 'n')), refusal("limit of 107 bytes"));
  EXPECT_THAT([&] { Session({.socket = directory / "none"}); }, refusal("No Rondo daemon"));
  EXPECT_TRUE(std::filesystem::exists(path) && std::filesystem::exists(directory / "file"));
}

TEST_F(Socket, ReplacesTheSocketOfADeadDaemon) {
  const sockaddr_un address = engine::unix_address(directory / "stale");
  {
    const engine::OwnedFd dead(::socket(AF_UNIX, SOCK_SEQPACKET, 0));
    ASSERT_EQ(::bind(dead.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
  }
  EXPECT_NO_THROW(Rig({.socket = directory / "stale"}));
  EXPECT_FALSE(std::filesystem::exists(directory / "stale"));
}

TEST_F(Socket, RefusesAnotherLayoutVersion) {
  const engine::OwnedFd socket =
      engine::greet_daemon(path, {.version = 99, .purpose = engine::Purpose::session});
  rig.settle();
  EXPECT_THAT([&] { engine::await_answer(socket.get()); }, refusal("does not understand"));
  EXPECT_THAT(rig.listener.clients(), testing::IsEmpty());
}

TEST_F(Socket, HandsOverMemoryThatCannotBeShrunk) {
  const engine::OwnedFd socket = engine::greet_daemon(path, {.purpose = engine::Purpose::session});
  rig.settle();
  EXPECT_NE(::ftruncate(engine::await_answer(socket.get()).memory.get(), 0), 0);
}

TEST_F(Socket, DisconnectsAClientThatClaimsImpossiblePositions) {
  Session witness = rig.member();
  const auto client = bare_client();
  engine::SubmitWriter(client->region()).command(engine::SubmitCommand::Op::join, "g");
  rig.settle();
  client->header().committed = UINT64_MAX;
  rig.settle();
  EXPECT_EQ(client->end_status(), Status::queue_damaged);
  EXPECT_EQ(heard(witness).back(), "view 1, -1 process down");
}

// In-process connections take descriptors on any kernel. A close on the rig's thread would hang.
TEST_F(Socket, ADescriptorWhoseCloseBlocksEndsItsSessionAndHoldsUpNobody) {
  for (const std::string_view text : {"x", ""}) {
    const engine::DaemonLink client(rig.listener.connect(false));
    rig.settle();
    auto [lingering, peer] = lingering_socket();
    ASSERT_TRUE(engine::send_packet(client.socket(), {}, text, lingering.get()));
    lingering = {};
    rig.settle();
    EXPECT_EQ(client.end_status(), Status::queue_damaged);
    EXPECT_THAT(rig.listener.clients(), testing::IsEmpty());
  }
}

TEST_F(Socket, AScribblerHarmsNobodyElse) {
  std::mt19937_64 random(1);
  Session bystander = rig.member("h");
  Session fellow = rig.member("g");
  int disconnected = 0;
  for (int round = 0; round < 300; ++round) {
    auto client = bare_client();
    const engine::Region& region = client->region();
    engine::SubmitWriter queue(region);
    queue.command(engine::SubmitCommand::Op::join, "g");
    for (const std::size_t size : {5, 0, 70000, 9}) {
      MutableBytes buffer;
      ASSERT_TRUE(queue.claim("g", Guarantee::agreed, size, buffer));
      queue.commit(size);
    }
    // Before the daemon has looked, or when it is in the middle of a record.
    for (int turns = round % 3; turns > 0; --turns) rig.turn();
    const MutableBytes header{reinterpret_cast<std::byte*>(&region.header), sizeof region.header};
    const MutableBytes target = round % 4 == 0 ? header : region.submit.first(queue.committed());
    const std::size_t count = round % 4 == 0 ? header.size() / 8 : 1 + random() % 4;
    for (std::size_t i = 0; i < count; ++i) {
      target[random() % target.size()] = static_cast<std::byte>(random());
    }

    ASSERT_EQ(bystander.send("h", "unharmed"), Status::ok);
    rig.settle();
    ASSERT_THAT(heard(bystander), testing::ElementsAre("unharmed"));
    disconnected += client->end_status() == Status::queue_damaged ? 1 : 0;

    // Its own messages may be garbled, but they are its own, and it leaves like anyone else.
    const Member scribbler = client->self();
    client.reset();
    for (int tries = 0; tries == 0 || rig.listener.clients().size() > 2; ++tries) {
      ASSERT_LT(tries, 100);
      rig.settle();
      for (const Batch* got = nullptr; (got = &fellow.receive(no_wait))->status == Status::ok;) {
        for (const Message& message : got->messages) ASSERT_EQ(message.sender, scribbler);
      }
    }
  }
  EXPECT_GT(disconnected, 30);
  EXPECT_EQ(rig.hub.groups().counters().malformed, 0U);
}

}  // namespace
}  // namespace rondo::test
