#pragma once

struct rte_mempool;

namespace rondo::drivers {

// Makes an empty pool a plain stack, for one thread at a time. That is as cheap as DPDK's per-lcore
// cache, and likewise reuses the buffers that the processor still has. The cache itself would need
// the thread to be an lcore, and a polled engine runs on a thread of its host.
//
// False if DPDK's small table of pool drivers is full.
bool use_unlocked_stack(rte_mempool* pool);

}  // namespace rondo::drivers
