#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <pthread.h>

namespace rondo::engine {

enum class CoreLayout : std::uint8_t { in_line, pipelined };

// CPUs and NUMA nodes go by the kernel's numbers throughout.
struct PlacementRequest {
  // Per network, the NUMA node of its NIC.
  std::vector<std::optional<unsigned>> nic_nodes;
  // If unset: pipelined when there are networks + 2 physical cores, or when `cpus` names pollers.
  std::optional<CoreLayout> layout;
  // Named by the user: the token core, then a poller per network.
  std::vector<unsigned> cpus;
  // Daemons on one host that differ in this take different cores while there are enough. The
  // node's position in the node list serves.
  std::size_t spread = 0;
  // What to call each network, if not by its position.
  std::vector<std::size_t> network_numbers;
};

struct Placement {
  CoreLayout layout = CoreLayout::in_line;
  unsigned token_cpu = 0;
  std::vector<unsigned> poller_cpus;  // Per network; empty when inline.
  // Allowed CPUs off the pinned cores, or all allowed CPUs if that leaves none.
  std::vector<unsigned> control_cpus;
  unsigned numa_node = 0;  // The token core's.
  // Sentences on whatever fell short, such as a poller far from its NIC.
  std::vector<std::string> warnings;
};

// A machine other than this one.
struct SyntheticMachine {
  std::string topology;           // In hwloc's synthetic syntax.
  std::vector<unsigned> allowed;  // If empty, all.
};

// Chooses among the CPUs that the calling thread may use. Throws std::runtime_error if the named
// CPUs cannot be had.
Placement place(const PlacementRequest& request);
Placement place(const PlacementRequest& request, const SyntheticMachine& machine);

// Confines the calling thread. Throws std::runtime_error if the kernel refuses.
void pin_thread(const std::vector<unsigned>& cpus);
void pin_thread(pthread_t thread, const std::vector<unsigned>& cpus);

// While this lives, pages that the calling thread first touches come from `numa_node` if they can.
class PreferMemory {
 public:
  explicit PreferMemory(unsigned numa_node);
  ~PreferMemory();
  PreferMemory(const PreferMemory&) = delete;
  PreferMemory& operator=(const PreferMemory&) = delete;

 private:
  bool changed_ = false;
};

}  // namespace rondo::engine
