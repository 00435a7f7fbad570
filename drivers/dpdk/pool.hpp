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
};

// A pool of packet buffers: a new one, or the one of that name which an earlier port had to leave.
// Throws std::runtime_error, naming `user`.
rte_mempool* obtain_pool(const PoolShape& shape, const std::string& user);

}  // namespace rondo::drivers
