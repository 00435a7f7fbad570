#include "engine/client/submit_writer.hpp"

#include <csignal>
#include <random>
#include <vector>

#include <gtest/gtest.h>
#include <sys/mman.h>

#include "engine/ipc/system.hpp"

namespace rondo::test {
namespace {

struct SubmitQueue {
  static constexpr engine::Geometry geometry{.submit_size = 256U << 10, .bulk_size = 0};

  bool claim_and_commit(std::string_view group, Guarantee guarantee, Bytes payload) {
    MutableBytes buffer;
    if (!writer.claim(group, guarantee, payload.size(), buffer)) return false;
    Writer{buffer}.put_bytes(payload);
    writer.commit(payload.size());
    return true;
  }
  void release_all() { region.header.released = writer.committed(); }

  engine::SharedMapping memory{engine::make_shared_memory(geometry.size()).get(), geometry.size()};
  engine::Region region{memory.data(), geometry};
  engine::SubmitWriter writer{region};
};

// Most sizes are small, so that messages end at every distance from the end of the queue.
TEST(SubmitWriter, AppendsWhatAClaimAndACommitWouldWrite) {
  SubmitQueue appended;
  SubmitQueue claimed;
  std::mt19937 random{1};
  std::vector<std::byte> bytes(engine::small_message_max);
  for (std::byte& byte : bytes) byte = static_cast<std::byte>(random());

  int appends = 0;
  int refusals = 0;
  for (int i = 0; i < 200'000; ++i) {
    const auto rarely = [&] { return random() % 256 == 0; };
    const std::string_view group = rarely() ? "one" : "two";
    const Guarantee guarantee = rarely() ? Guarantee::safe : Guarantee::agreed;
    const std::size_t size = random() % 8192 == 0 ? bytes.size() - random() % 4 : random() % 64;
    const Bytes payload = Bytes{bytes}.last(size);

    const bool short_way = appended.writer.append(group, guarantee, payload);
    const bool sent = short_way || appended.claim_and_commit(group, guarantee, payload);
    ASSERT_EQ(sent, claimed.claim_and_commit(group, guarantee, payload)) << i;
    ASSERT_EQ(appended.region.header.committed, claimed.region.header.committed) << i;
    appends += short_way ? 1 : 0;
    if (sent) continue;
    ++refusals;
    ASSERT_TRUE(std::ranges::equal(appended.region.submit, claimed.region.submit)) << i;
    appended.release_all();
    claimed.release_all();
  }
  EXPECT_GT(appends, 190'000);
  EXPECT_GT(refusals, 20);
}

// A child gets the writer as it stood when another thread forked. Here that is at the first read of
// the payload, which faults.
TEST(SubmitWriter, AChildDropsTheMessageThatItsParentDiedWriting) {
  static constexpr std::size_t size = 64;
  static SubmitQueue queue;
  static const engine::SharedMapping payload{engine::make_shared_memory(size).get(), size};
  static std::optional<engine::SubmitWriter> child;
  ASSERT_TRUE(queue.claim_and_commit("g", Guarantee::agreed, {}));
  const std::uint64_t committed = queue.writer.committed();

  struct sigaction fork_here{};
  fork_here.sa_handler = [](int) {
    child.emplace(queue.writer);
    ::mprotect(payload.data(), size, PROT_READ);
  };
  struct sigaction before{};
  ASSERT_EQ(::mprotect(payload.data(), size, PROT_NONE), 0);
  ASSERT_EQ(::sigaction(SIGSEGV, &fork_here, &before), 0);
  const bool appended = queue.writer.append("g", Guarantee::agreed, {payload.data(), size});
  ASSERT_EQ(::sigaction(SIGSEGV, &before, nullptr), 0);
  ASSERT_TRUE(appended && child);
  queue.region.header.committed = committed;  // The parent did not get that far.

  child->catch_up();
  ASSERT_TRUE(child->command(engine::SubmitCommand::Op::leave, {}));
  EXPECT_EQ(queue.region.header.committed, committed + sizeof(engine::SubmitCommand));
}

}  // namespace
}  // namespace rondo::test
