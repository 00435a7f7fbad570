// This program replaces malloc, so it is kept apart from the tests that run under sanitizers.

#include <atomic>
#include <fstream>
#include <thread>
#include <utility>

#include <rte_eal.h>

#include "tests/engine/runtime/loopback.hpp"

namespace {

thread_local std::uint64_t heap_calls = 0;
// By thread id, for threads that the engine starts.
std::array<std::atomic<std::uint64_t>, 1 << 16> heap_calls_of;

void count_heap_call() {
  ++heap_calls;
  ++heap_calls_of[static_cast<std::size_t>(gettid()) % heap_calls_of.size()];
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names for its own allocator.
extern "C" {
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* __libc_realloc(void* memory, std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);
void __libc_free(void* memory);

// Exported, so that the calls of libstdc++ and libcrypto come here too.
#pragma GCC visibility push(default)
void* malloc(std::size_t size) { return count_heap_call(), __libc_malloc(size); }
void* calloc(std::size_t count, std::size_t size) {
  return count_heap_call(), __libc_calloc(count, size);
}
void* realloc(void* memory, std::size_t size) {
  return count_heap_call(), __libc_realloc(memory, size);
}
void* aligned_alloc(std::size_t alignment, std::size_t size) {
  return count_heap_call(), __libc_memalign(alignment, size);
}
void free(void* memory) {
  if (memory != nullptr) count_heap_call();
  __libc_free(memory);
}
#pragma GCC visibility pop
}
// NOLINTEND(bugprone-reserved-identifier)

namespace rondo {
namespace {

using namespace std::chrono_literals;

enum class Wire : std::uint8_t { kernel, kernel_sealed, dpdk_of_the_host };

// As a host program would: ports 0 and 1 are wired to 2 and 3, and 4 and 5 to 6 and 7. It can be
// done once in a process.
void start_eal(const std::filesystem::path& folder) {
  std::vector<std::string> words{"test",        "--no-huge",      "-m256",        "--no-pci",
                                 "--no-shconf", "--no-telemetry", "--log-level=4"};
  for (int port = 0; port < 8; ++port) {
    words.push_back("--vdev=net_memif" + std::to_string(port) +
                    ",id=" + std::to_string(port / 4 * 2 + port % 2) +
                    (port % 4 < 2 ? ",role=server" : ",role=client") +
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

// The heap calls so far of each poller in this process.
std::vector<std::uint64_t> heap_calls_of_pollers() {
  std::vector<std::uint64_t> calls;
  for (const auto& thread : std::filesystem::directory_iterator{"/proc/self/task"}) {
    std::string name;
    std::ifstream{thread.path() / "comm"} >> name;
    if (name.starts_with("rondo-ring"))
      calls.push_back(heap_calls_of[std::stoul(thread.path().filename()) % heap_calls_of.size()]);
  }
  return calls;
}

class TokenCoreHeap : public Loopback,
                      public testing::WithParamInterface<std::tuple<Wire, Config::Layout>> {
 protected:
  static Wire wire() { return std::get<Wire>(GetParam()); }
  static Config::Layout layout() { return std::get<Config::Layout>(GetParam()); }

  Config config(std::uint32_t node) const {
    Config made = config_of(node);
    if (node == 1) made.layout = layout();
    if (wire() == Wire::kernel_sealed) {
      made.sealing = {.enabled = true, .key = std::string(128, 'k')};
    }
    return made;
  }

  Engine start(std::uint32_t node) const {
    EngineOptions options{.polled = node == 1};
    if (wire() == Wire::dpdk_of_the_host) {
      static const test::TempFolder sockets;
      [[maybe_unused]] static const bool started = (start_eal(sockets.path), true);
      const int first = (layout() == Config::Layout::pipelined ? 4 : 0) + (node == 1 ? 0 : 2);
      for (const int port : {first, first + 1})
        options.dpdk_ports.push_back(static_cast<std::uint16_t>(port));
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

TEST(HeapCalls, AreCountedOnAPoller) {
  std::jthread{[] {
    pthread_setname_np(pthread_self(), "rondo-ring0");
    const std::vector<std::uint64_t> before = heap_calls_of_pollers();
    EXPECT_GT(heap_calls_of_pollers(), before);
  }}.join();
}

TEST_P(TokenCoreHeap, IsUntouchedFromTheFirstTurnThroughTrafficReloadAndNewViews) {
  Engine other = start(2);
  Session here = watched_.connect();
  Session there = other.connect();
  ASSERT_EQ(here.join("g"), Status::ok);
  ASSERT_EQ(there.join("g"), Status::ok);
  ASSERT_TRUE(eventually([&] { return turn(), sees_members(here, 2, 100us); }));

  const std::vector<std::uint64_t> of_pollers = heap_calls_of_pollers();
  ASSERT_EQ(of_pollers.size(), layout() == Config::Layout::pipelined ? 2 : 0);
  exchange(here, here, there, 64, 5000);
  exchange(there, here, there, 1000, 2000);
  exchange(here, here, there, 300'000, 5);
  EXPECT_EQ(heap_calls_of_pollers(), of_pollers);  // A reload makes them free their old keys.
  watched_.reload(config(1));
  watched_.set_ring_enabled(0, false);
  exchange(here, here, there, 300'000, 5);
  exchange(there, here, there, 300'000, 5);

  const std::jthread leaving{[&] { other.stop(); }};
  ASSERT_TRUE(eventually([&] { return turn(), sees_members(here, 1, 100us); }));
  EXPECT_EQ(calls_in_turns_, 0);
}

INSTANTIATE_TEST_SUITE_P(
    Wires, TokenCoreHeap,
    testing::Combine(testing::Values(Wire::kernel, Wire::kernel_sealed, Wire::dpdk_of_the_host),
                     testing::Values(Config::Layout::inlined, Config::Layout::pipelined)));

}  // namespace
}  // namespace rondo
