#include "drivers/dpdk/thread_cache.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <string>

#include <rte_errno.h>
#include <rte_mempool.h>
#include <rte_ring.h>

namespace rondo::drivers {
namespace {

// It tells threads apart without a call into the C library.
const void* this_thread() { return __builtin_thread_pointer(); }

// The cache is a stack, so it gives out the buffers that the processor still has.
struct CachedRing {
  rte_ring* ring = nullptr;
  std::atomic<const void*> owner = nullptr;
  std::atomic<unsigned> cached = 0;  // Only the owner changes it.
  std::array<void*, 512> cache{};

  bool is_mine() const { return owner.load(std::memory_order_relaxed) == this_thread(); }
};

CachedRing& buffers_of(const rte_mempool* pool) {
  return *static_cast<CachedRing*>(pool->pool_data);
}

int make_buffers(rte_mempool* pool) {
  rte_ring* ring = rte_ring_create((std::string("MP_") + pool->name).c_str(), pool->size,
                                   pool->socket_id, RING_F_EXACT_SZ);
  if (ring == nullptr) return -rte_errno;
  pool->pool_data = new CachedRing{ring};
  return 0;
}

void free_buffers(rte_mempool* pool) {
  if (pool->pool_data != nullptr) rte_ring_free(buffers_of(pool).ring);
  delete static_cast<CachedRing*>(pool->pool_data);
}

int put_buffers(rte_mempool* pool, void* const* buffers, unsigned count) {
  CachedRing& self = buffers_of(pool);
  const unsigned cached = self.cached.load(std::memory_order_relaxed);
  if (!self.is_mine() || cached + count > self.cache.size())
    return rte_ring_mp_enqueue_bulk(self.ring, buffers, count, nullptr) == count ? 0 : -ENOBUFS;
  // Drivers free one at a time. A burst is reversed, so that it comes back in the order of its use.
  if (count == 1) {
    self.cache[cached] = *buffers;
  } else {
    std::reverse_copy(buffers, buffers + count, self.cache.data() + cached);
  }
  self.cached.store(cached + count, std::memory_order_relaxed);
  return 0;
}

int get_buffers(rte_mempool* pool, void** buffers, unsigned count) {
  CachedRing& self = buffers_of(pool);
  const unsigned cached = self.is_mine() ? self.cached.load(std::memory_order_relaxed) : 0;
  const unsigned hits = std::min(count, cached);
  const unsigned rest = count - hits;
  if (rest > 0 && rte_ring_mc_dequeue_bulk(self.ring, buffers + hits, rest, nullptr) == 0)
    return -ENOBUFS;
  if (hits == 0) return 0;
  std::reverse_copy(self.cache.data() + cached - hits, self.cache.data() + cached, buffers);
  self.cached.store(cached - hits, std::memory_order_relaxed);
  return 0;
}

unsigned count_buffers(const rte_mempool* pool) {
  return rte_ring_count(buffers_of(pool).ring) + buffers_of(pool).cached;
}

bool has_thread_cache(const rte_mempool* pool) {
  return rte_mempool_get_ops(pool->ops_index)->dequeue == get_buffers;
}

}  // namespace

bool add_thread_cache(rte_mempool* pool) {
  static const rte_mempool_ops operations{.name = "rondo_cached_ring",
                                          .alloc = make_buffers,
                                          .free = free_buffers,
                                          .enqueue = put_buffers,
                                          .dequeue = get_buffers,
                                          .get_count = count_buffers};
  static const bool registered = rte_mempool_register_ops(&operations) >= 0;
  return registered && rte_mempool_set_ops_byname(pool, operations.name, nullptr) == 0;
}

void claim_thread_cache(rte_mempool* pool) {
  if (has_thread_cache(pool) && !buffers_of(pool).is_mine()) buffers_of(pool).owner = this_thread();
}

void release_thread_cache(rte_mempool* pool) {
  if (!has_thread_cache(pool)) return;
  CachedRing& self = buffers_of(pool);
  self.owner = nullptr;
  rte_ring_mp_enqueue_bulk(self.ring, self.cache.data(), self.cached.exchange(0), nullptr);
}

}  // namespace rondo::drivers
