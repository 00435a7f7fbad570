#include <cstdlib>
#include <new>

#include <rondo/rondo.h>

#include "apps/corosync/cpg/api.hpp"
#include "tests/engine/hub/rig.hpp"

// ThreadSanitizer has an operator new that cannot be replaced.
#ifdef __has_feature
#if __has_feature(thread_sanitizer)
#define RONDO_FOREIGN_NEW
#endif
#endif
#ifndef RONDO_FOREIGN_NEW

namespace {
thread_local std::size_t allocations = 0;
thread_local bool memory_is_out = false;
}  // namespace

[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  if (memory_is_out) throw std::bad_alloc();
  if (void* memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  return std::malloc(size);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}

namespace rondo::test {
namespace {

TEST(Hub, NeverAllocatesOnceConstructed) {
  Rig rig;
  const auto run_core = [&] {
    const std::size_t before = allocations;
    std::array<std::byte, 1400> packet{};
    rig.hub.woke(true);
    do {
      rig.hub.poll(rig.now);
      while (const std::size_t size = rig.hub.fill(packet, srp::Admit::anything).size) {
        rig.hub.deliver({srp::NodeId{1}, {}, {}, std::span{packet}.first(size)});
      }
    } while (!rig.hub.prepare_to_sleep() || rig.hub.backlog(packet.size()) > 0);
    return allocations - before;
  };

  // A client attaches, joins many groups, sends, falls behind, outlasts a ring and is disconnected.
  const std::size_t at_start = allocations;
  Session session = rig.connect();
  ASSERT_GT(allocations, at_start) << "allocations are being counted";
  ASSERT_EQ(session.join("g"), Status::ok);
  for (int i = 0; i < 30000; ++i) ASSERT_EQ(session.join(std::to_string(i)), Status::ok);
  ASSERT_EQ(session.send("g", "small"), Status::ok);
  ASSERT_EQ(session.send("g", std::string(2 * engine::high_water, 'x')), Status::ok);
  EXPECT_EQ(run_core(), 0U);

  const std::size_t before = allocations;
  srp::Configuration next{srp::ConfigurationKind::transitional, {{9}}, {srp::NodeId{1}}};
  rig.hub.install(next);
  next.kind = srp::ConfigurationKind::regular;
  next.features = srp::all_features;
  rig.hub.install(next);
  rig.hub.announce({.reason = "silent"});
  EXPECT_EQ(allocations, before);

  for (int i = 0; i < 3; ++i, rig.now += 5s) EXPECT_EQ(run_core(), 0U);
  EXPECT_EQ(session.send("g", "x"), Status::too_slow);
}

template <class Call>
auto without_memory(Call call) {
  memory_is_out = true;
  const auto result = call();
  memory_is_out = false;
  return result;
}

TEST(OutOfMemory, GivesACProgramAStatusAndEndsItsSession) {
  const TempFolder folder;
  const std::string socket = folder / "socket";
  Rig rig({.socket = socket});
  const Threads threads(rig);
  const auto connect = [&] { return rondo_connect(socket.c_str(), 0, nullptr, 0); };
  const rondo_text group = rondo_text_of("g");
  EXPECT_EQ(without_memory(connect), nullptr);

  rondo_session* joiner = connect();
  ASSERT_NE(joiner, nullptr);
  EXPECT_EQ(without_memory([&] { return rondo_join(joiner, group); }), RONDO_LIBRARY_FAILED);
  rondo_close(joiner);

  rondo_session* reader = connect();
  ASSERT_NE(reader, nullptr);
  const auto receive = [&] { return rondo_receive(reader, patience.count(), 1)->status; };
  ASSERT_EQ(rondo_join(reader, group), RONDO_OK);
  EXPECT_EQ(without_memory(receive), RONDO_LIBRARY_FAILED);
  EXPECT_EQ(receive(), RONDO_LIBRARY_FAILED);
  EXPECT_TRUE(rondo_is_final(RONDO_LIBRARY_FAILED));
  EXPECT_THAT(rondo_describe(RONDO_LIBRARY_FAILED), testing::HasSubstr("memory"));
  rondo_close(reader);
}

TEST(OutOfMemory, GivesACpgProgramAnErrorAndNoEventPastTheGap) {
  const TempFolder folder;
  Rig rig({.socket = folder / "socket"});
  ::setenv("RONDO_SOCKET", (folder / "socket").c_str(), 1);
  const Threads threads(rig);
  EXPECT_NE(without_memory([] { return cpg_iteration_finalize(0); }), CS_OK);

  cpg_handle_t handle = 0;
  const cpg_name group{1, "g"};
  const auto dispatch = [&] { return cpg_dispatch(handle, CS_DISPATCH_ONE); };
  ASSERT_EQ(cpg_initialize(&handle, nullptr), CS_OK);
  ::unsetenv("RONDO_SOCKET");
  ASSERT_EQ(cpg_join(handle, &group), CS_OK);
  EXPECT_EQ(without_memory(dispatch), CS_ERR_NO_MEMORY);
  EXPECT_EQ(dispatch(), CS_ERR_LIBRARY);
  EXPECT_EQ(cpg_finalize(handle), CS_OK);
}

}  // namespace
}  // namespace rondo::test

#endif
