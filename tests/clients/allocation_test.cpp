#include <cstdlib>
#include <new>

#include "tests/clients/rig.hpp"

// ThreadSanitizer has an operator new that cannot be replaced.
#ifdef __has_feature
#if __has_feature(thread_sanitizer)
#define RONDO_FOREIGN_NEW
#endif
#endif
#ifndef RONDO_FOREIGN_NEW

namespace {
thread_local std::size_t allocations = 0;
}

[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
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

  // A client attaches, joins, sends, falls behind, outlasts a ring and is disconnected.
  const std::size_t at_start = allocations;
  Session session = rig.connect();
  ASSERT_GT(allocations, at_start) << "allocations are being counted";
  ASSERT_EQ(session.join("g"), Status::ok);
  ASSERT_EQ(session.send("g", "small"), Status::ok);
  ASSERT_EQ(session.send("g", std::string(2 * engine::high_water, 'x')), Status::ok);
  EXPECT_EQ(run_core(), 0U);

  const std::size_t before = allocations;
  srp::Configuration next{srp::ConfigurationKind::transitional, {{9}}, {srp::NodeId{1}}};
  rig.hub.install(next);
  next.kind = srp::ConfigurationKind::regular;
  rig.hub.install(next);
  rig.hub.announce({.reason = "silent"});
  EXPECT_EQ(allocations, before);

  for (int i = 0; i < 3; ++i, rig.now += 5s) EXPECT_EQ(run_core(), 0U);
  EXPECT_EQ(session.send("g", "x"), Status::too_slow);
}

}  // namespace
}  // namespace rondo::test

#endif
