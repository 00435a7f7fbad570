#include "drivers/dpdk/pool.hpp"

#include <set>
#include <thread>

#include <gtest/gtest.h>
#include <rte_mbuf.h>

#include "bench/eal.hpp"
#include "drivers/dpdk/thread_cache.hpp"

namespace rondo::drivers {
namespace {

// Gives back all that it could take, and says how many different buffers those were.
std::size_t take_all(rte_mempool* pool) {
  std::vector<rte_mbuf*> taken;
  while (rte_mbuf* buffer = rte_pktmbuf_alloc(pool)) taken.push_back(buffer);
  const std::set different(taken.begin(), taken.end());
  EXPECT_EQ(different.size(), taken.size());
  for (rte_mbuf* buffer : taken) rte_pktmbuf_free(buffer);
  return different.size();
}

// False if it was given a buffer that another thread also had.
bool churn(rte_mempool* pool, std::uint32_t mark) {
  std::array<rte_mbuf*, 24> burst{};
  bool alone = true;
  for (int round = 0; round < 20'000; ++round) {
    if (rte_pktmbuf_alloc_bulk(pool, burst.data(), burst.size()) != 0) continue;
    for (rte_mbuf* buffer : burst) buffer->hash.rss = mark;
    for (rte_mbuf* buffer : burst) {
      alone = alone && buffer->hash.rss == mark;
      rte_pktmbuf_free(buffer);
    }
  }
  return alone;
}

TEST(Pool, GivesEachBufferToOneThreadAndLosesNone) {
  constexpr unsigned count = 1023;
  if (rte_lcore_count() == 0) {
    // The EAL pins the thread that starts it.
    std::jthread{[] { bench::start_bare_eal(static_cast<unsigned>(::sched_getcpu()), 64); }}.join();
  }
  rte_mempool* pool = obtain_pool({.name = "test", .count = count, .buffer_size = 2048}, "a test");
  claim_thread_cache(pool);
  std::jthread other{[&] { EXPECT_TRUE(churn(pool, 2)); }};
  EXPECT_TRUE(churn(pool, 1));
  other.join();
  EXPECT_EQ(take_all(pool), count);

  std::jthread{[&] { EXPECT_LT(take_all(pool), count); }}.join();
  release_thread_cache(pool);
  std::jthread{[&] { EXPECT_EQ(take_all(pool), count); }}.join();
}

}  // namespace
}  // namespace rondo::drivers
