#include "drivers/dpdk/unlocked_stack.hpp"

#include <algorithm>
#include <cerrno>
#include <new>
#include <vector>

#include <rte_mempool.h>

namespace rondo::drivers {
namespace {

struct BufferStack {
  std::vector<void*> buffers;
  unsigned count = 0;
};

BufferStack& stack_of(const rte_mempool* pool) {
  return *static_cast<BufferStack*>(pool->pool_data);
}

int make_stack(rte_mempool* pool) try {
  pool->pool_data = new BufferStack{std::vector<void*>(pool->size)};
  return 0;
} catch (const std::bad_alloc&) {
  return -ENOMEM;
}

void free_stack(rte_mempool* pool) { delete static_cast<BufferStack*>(pool->pool_data); }

int push_buffers(rte_mempool* pool, void* const* buffers, unsigned count) {
  BufferStack& stack = stack_of(pool);
  if (count > stack.buffers.size() - stack.count) return -ENOBUFS;
  // Reversed, so that a burst comes back in the order in which it was used.
  std::reverse_copy(buffers, buffers + count, stack.buffers.data() + stack.count);
  stack.count += count;
  return 0;
}

int pop_buffers(rte_mempool* pool, void** buffers, unsigned count) {
  BufferStack& stack = stack_of(pool);
  if (count > stack.count) return -ENOBUFS;
  stack.count -= count;
  std::reverse_copy(stack.buffers.data() + stack.count, stack.buffers.data() + stack.count + count,
                    buffers);
  return 0;
}

unsigned count_buffers(const rte_mempool* pool) { return stack_of(pool).count; }

}  // namespace

bool use_unlocked_stack(rte_mempool* pool) {
  static const rte_mempool_ops operations{.name = "rondo_stack",
                                          .alloc = make_stack,
                                          .free = free_stack,
                                          .enqueue = push_buffers,
                                          .dequeue = pop_buffers,
                                          .get_count = count_buffers};
  static const bool registered = rte_mempool_register_ops(&operations) >= 0;
  return registered && rte_mempool_set_ops_byname(pool, operations.name, nullptr) == 0;
}

}  // namespace rondo::drivers
