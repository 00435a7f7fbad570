#pragma once

#include <cstddef>
#include <string>

struct rte_mempool;

namespace rondo::drivers {

struct PoolShape {
  std::string name;
  unsigned count = 0;
  std::size_t buffer_size = 0;
  int numa_node = -1;  // Preferred.
  // net_af_xdp gives the kernel the pool as one array, and miscounts if it has gaps at page ends.
  bool page_each = false;
  // Only the port's own thread takes and returns buffers.
  bool one_thread = false;
  // For each lcore, which may keep half as many again. Only a host's own threads are lcores.
  unsigned cache_size = 0;
};

// A pool of packet buffers: a new one, or the one of that name which an earlier port had to leave.
// Throws std::runtime_error, naming `user`.
rte_mempool* obtain_pool(const PoolShape& shape, const std::string& user);

}  // namespace rondo::drivers
