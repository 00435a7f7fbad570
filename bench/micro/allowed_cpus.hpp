#pragma once

#include <vector>

#include <sched.h>

#include "srp/assert.hpp"

namespace rondo::bench {

// Those that the calling thread may run on.
inline std::vector<unsigned> allowed_cpus() {
  cpu_set_t allowed;
  RONDO_ASSERT(::sched_getaffinity(0, sizeof allowed, &allowed) == 0);
  std::vector<unsigned> cpus;
  for (unsigned cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &allowed)) cpus.push_back(cpu);
  }
  return cpus;
}

}  // namespace rondo::bench
