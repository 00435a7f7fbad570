// This program replaces malloc, so it is kept apart from the tests that run under sanitizers.

#include <thread>
#include <utility>

#include <rte_eal.h>

#include "tests/engine/runtime/loopback.hpp"

namespace {
thread_local std::uint64_t heap_calls = 0;
}

// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names for its own allocator.
extern "C" {
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* __libc_realloc(void* memory, std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);
void __libc_free(void* memory);

// Exported, so that the calls of libstdc++ and libcrypto come here too.
#pragma GCC visibility push(default)
void* malloc(std::size_t size) { return ++heap_calls, __libc_malloc(size); }
void* calloc(std::size_t count, std::size_t size) {
  return ++heap_calls, __libc_calloc(count, size);
}
void* realloc(void* memory, std::size_t size) { return ++heap_calls, __libc_realloc(memory, size); }
void* aligned_alloc(std::size_t alignment, std::size_t size) {
  return ++heap_calls, __libc_memalign(alignment, size);
}
void free(void* memory) {
  heap_calls += memory != nullptr ? 1 : 0;
  __libc_free(memory);
}
#pragma GCC visibility pop
}
// NOLINTEND(bugprone-reserved-identifier)

namespace rondo {
namespace {

using namespace std::chrono_literals;

using Ports = std::vector<std::uint16_t>;

enum class Wire : std::uint8_t { kernel, kernel_sealed, dpdk_of_the_host };

// As a host program would: ports 0 and 1 are wired to 2 and 3. It can be done once in a process.
void start_eal(const std::filesystem::path& folder) {
  std::vector<std::string> words{"test",        "--no-huge",      "-m256",        "--no-pci",
                                 "--no-shconf", "--no-telemetry", "--log-level=4"};
  for (int port = 0; port < 4; ++port) {
    words.push_back("--vdev=net_memif" + std::to_string(port) + ",id=" + std::to_string(port % 2) +
                    (port < 2 ? ",role=server" : ",role=client") +
                    ",socket-abstract=no,socket=" + (folder / "memif").string());
  }
  std::vector<char*> pointers;
  pointers.reserve(words.size());
  for (std::string& word : words) pointers.push_back(word.data());
  setenv("RUNTIME_DIRECTORY", folder.c_str(), 1);
  // The EAL pins the thread that starts it.
  std::jthread{[&] {
    ASSERT_GE(rte_eal_init(static_cast<int>(pointers.size()), pointers.data()), 0);
  }}.join();
}

class TokenCoreHeap : public Loopback, public testing::WithParamInterface<Wire> {
 protected:
  Config config(std::uint32_t node) const {
    Config made = config_of(node);
    if (GetParam() == Wire::kernel_sealed) {
      made.sealing = {.enabled = true, .key = std::string(128, 'k')};
    }
    return made;
  }

  Engine start(std::uint32_t node) const {
    EngineOptions options{.polled = node == 1};
    if (GetParam() == Wire::dpdk_of_the_host) {
      if (node == 1) start_eal(folder_);
      options.dpdk_ports = node == 1 ? Ports{0, 1} : Ports{2, 3};
    }
    return Engine{config(node), options};
  }

  void turn() {
    const std::uint64_t before = heap_calls;
    watched_.poll();
    calls_in_turns_ += heap_calls - before;
  }

  void exchange(Session& sender, Session& here, Session& there, std::size_t size, int count) {
    const std::string text(size, 'x');
    int sent = 0;
    std::array<std::size_t, 2> received{};
    ASSERT_TRUE(eventually([&] {
      const auto guarantee = sent % 3 == 0 ? Guarantee::safe : Guarantee::agreed;
      if (sent < count && sender.send("g", text, guarantee) == Status::ok) ++sent;
      turn();
      received[0] += here.receive(no_wait).messages.size();
      received[1] += there.receive(no_wait).messages.size();
      return std::cmp_equal(received[0], count) && std::cmp_equal(received[1], count);
    }));
  }

  Engine watched_ = start(1);
  std::uint64_t calls_in_turns_ = 0;
};

TEST(HeapCalls, AreCountedAlsoInsideLibraries) {
  const std::uint64_t before = heap_calls;
  EXPECT_FALSE(std::filesystem::current_path().empty());
  EXPECT_GT(heap_calls, before);
}

TEST_P(TokenCoreHeap, IsUntouchedFromTheFirstTurnThroughTrafficReloadAndNewViews) {
  Engine other = start(2);
  Session here = watched_.connect();
  Session there = other.connect();
  ASSERT_EQ(here.join("g"), Status::ok);
  ASSERT_EQ(there.join("g"), Status::ok);
  ASSERT_TRUE(eventually([&] { return turn(), sees_members(here, 2, 100us); }));

  exchange(here, here, there, 64, 5000);
  exchange(there, here, there, 1000, 2000);
  watched_.reload(config(1));
  watched_.set_ring_enabled(0, false);
  exchange(here, here, there, 300'000, 5);
  exchange(there, here, there, 300'000, 5);

  const std::jthread leaving{[&] { other.stop(); }};
  ASSERT_TRUE(eventually([&] { return turn(), sees_members(here, 1, 100us); }));
  EXPECT_EQ(calls_in_turns_, 0);
}

INSTANTIATE_TEST_SUITE_P(Wires, TokenCoreHeap,
                         testing::Values(Wire::kernel, Wire::kernel_sealed,
                                         Wire::dpdk_of_the_host));

}  // namespace
}  // namespace rondo
