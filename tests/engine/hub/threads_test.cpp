#include <fstream>

#include <unistd.h>

#include "engine/client/delivery_reader.hpp"
#include "engine/client/submit_writer.hpp"
#include "tests/engine/hub/rig.hpp"

namespace rondo::test {
namespace {

std::string numbered(std::uint32_t number) {
  return pattern(number % 499 == 0 ? 70000 : number % 300, number);
}

void submit_numbered(const engine::Region& region, std::uint32_t count) {
  engine::SubmitWriter queue(region);
  for (std::uint32_t i = 0; i < count; ++i) {
    const std::string payload = numbered(i);
    MutableBytes buffer;
    while (!queue.claim(i % 7 == 0 ? "g" : "h", Guarantee::agreed, payload.size(), buffer)) {
      std::this_thread::sleep_for(50us);
    }
    std::ranges::copy(engine::bytes_of(payload), buffer.begin());
    queue.commit(payload.size());
  }
}

void relay(const std::stop_token& stop, const engine::Region& region) {
  engine::SubmitReader in(region);
  engine::DeliveryWriter out(region);
  // In place of the control plane, which discards the pages of free segments.
  const std::jthread trimmer([&](const std::stop_token& done) {
    for (; !done.stop_requested(); std::this_thread::sleep_for(1ms)) {
      out.for_each_free_segment([&](std::size_t index) {
        std::memset(&region.delivery[index * region.segment_size], 0xff, region.segment_size);
      });
    }
  });
  while (!stop.stop_requested()) {
    in.refresh();
    const engine::Submission& next = in.peek();
    const std::uint8_t is_run = next.kind == engine::Submission::Kind::run ? 1 : 0;
    if (next.body.empty() || !out.post({.detail = is_run, .body = next.body})) {
      std::this_thread::sleep_for(50us);
      continue;
    }
    in.release();
  }
}

// Both ends use one mapping here, as they do not in a session, so ThreadSanitizer sees them meet.
TEST(Concurrently, QueuesHandEveryByteOverInOrder) {
  constexpr std::uint32_t count = 20000;
  const engine::Geometry geometry{256U << 10, 256U << 10, 128U << 10, 4};
  const engine::SharedMapping memory(engine::make_shared_memory(geometry.size()).get(),
                                     geometry.size());
  const engine::Region region(memory.data(), geometry);

  const std::jthread sender(submit_numbered, region, count);
  const std::jthread daemon(relay, region);

  engine::DeliveryReader queue(region);
  std::uint32_t intact = 0;
  for (std::uint32_t i = 0; i < count; queue.consume(0)) {
    const std::optional<engine::Notice> notice = queue.next();
    if (!notice) std::this_thread::sleep_for(50us);
    for (Bytes rest = notice ? notice->body : Bytes{}; !rest.empty();) {
      const auto message =
          notice->detail != 0 ? engine::first_message(rest) : engine::RunMessage{rest, rest.size()};
      intact += engine::as_text(message.payload) == numbered(i++) ? 1 : 0;
      rest = rest.subspan(message.extent);
    }
  }
  EXPECT_EQ(intact, count);
}

TEST(Concurrently, NoWakeUpIsLostWhenEverySideSleeps) {
  Rig rig;
  Session session = rig.connect({.spin = no_wait});
  ASSERT_EQ(session.join("g"), Status::ok);
  const Threads threads(rig);
  ASSERT_NE(session.receive(patience).view, nullptr);
  for (int i = 0; i < 3000; ++i) {
    ASSERT_EQ(session.send("g", "ping"), Status::ok);
    if (i < 1500) {
      ASSERT_EQ(session.receive(patience).messages.size(), 1U) << i;
      continue;
    }
    const int descriptor = session.descriptor();
    while (session.receive(no_wait).messages.empty()) ASSERT_TRUE(readable(descriptor, patience));
  }
}

TEST(Concurrently, OneSendsWhileAnotherReceivesAndClientsComeAndGo) {
  constexpr std::uint32_t count = 30000;
  TempFolder directory;
  Rig rig({.socket = directory / "s"});
  Session session = rig.member();
  const Threads threads(rig);
  const std::jthread sender([&] {
    for (std::uint32_t i = 0; i < count; ++i) {
      while (session.send("g", numbered(i)) == Status::full) {
        ASSERT_EQ(session.wait_for_room(patience), Status::ok);
      }
    }
    EXPECT_EQ(session.flush(patience), Status::ok);
  });
  const std::jthread visitors([&] {
    for (int i = 0; i < 30; ++i) {
      Session visitor = i % 2 == 0 ? rig.connect() : Session({.socket = directory / "s"});
      EXPECT_EQ(visitor.join("g"), Status::ok);
      EXPECT_NE(visitor.receive(patience).view, nullptr);
      EXPECT_GE(list_groups(directory / "s").size(), 2U);
      EXPECT_GE(rig.listener.clients().size(), 2U);
    }
  });
  for (std::uint32_t i = 0; i < count;) {
    const Batch& batch = session.receive(patience);
    ASSERT_EQ(batch.status, Status::ok);
    for (const Message& message : batch.messages) ASSERT_TRUE(message.text() == numbered(i++));
  }
}

// Waits until a thread has told its id, and the kernel has then put it to sleep.
bool falls_asleep(const std::atomic<pid_t>& thread) {
  const auto deadline = std::chrono::steady_clock::now() + patience;
  while (std::chrono::steady_clock::now() < deadline) {
    std::ifstream status("/proc/self/task/" + std::to_string(thread.load()) + "/status");
    for (std::string line; std::getline(status, line);) {
      if (line.starts_with("State:\tS")) return true;
    }
    std::this_thread::sleep_for(1ms);
  }
  return false;
}

TEST(Concurrently, BlockedCallsEndWithTheDaemon) {
  auto rig = std::make_unique<Rig>();
  Session session = rig->member();
  ASSERT_EQ(session.send("g", "never taken"), Status::ok);
  std::atomic<pid_t> flusher_id{0};
  std::atomic<pid_t> reader_id{0};
  const std::jthread flusher([&] {
    flusher_id = ::gettid();
    EXPECT_EQ(session.flush(patience), Status::daemon_stopped);
  });
  const std::jthread reader([&] {
    reader_id = ::gettid();
    EXPECT_EQ(session.receive(patience).status, Status::daemon_stopped);
  });
  EXPECT_TRUE(falls_asleep(flusher_id));
  EXPECT_TRUE(falls_asleep(reader_id));
  rig.reset();
}

}  // namespace
}  // namespace rondo::test
