#pragma once

// A cache of packet buffers for the thread that drives a port. It does the work of DPDK's own,
// which would need that thread to be an lcore, and a polled engine runs on a thread of its host.
// Any other thread, such as a driver's own, goes to a thread-safe ring behind the cache.

struct rte_mempool;

namespace rondo::drivers {

// For an empty pool. False if DPDK's small table of pool drivers is full.
bool add_thread_cache(rte_mempool* pool);

// These do nothing to a pool without such a cache, and only one thread at a time may call them.
void claim_thread_cache(rte_mempool* pool);
void release_thread_cache(rte_mempool* pool);

}  // namespace rondo::drivers
