#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include <rte_eal.h>

namespace rondo::bench {

// With no hugepages and no PCI device. The calling thread becomes the one lcore, on `cpu`.
inline void start_bare_eal(unsigned cpu, std::size_t mebibytes,
                           const std::vector<std::string>& devices = {}) {
  std::vector<std::string> words{"bench",
                                 "--no-huge",
                                 "--no-pci",
                                 "--no-shconf",
                                 "--no-telemetry",
                                 "--log-level=4",
                                 "-m" + std::to_string(mebibytes),
                                 "--lcores=0@" + std::to_string(cpu)};
  for (const std::string& device : devices) words.push_back("--vdev=" + device);
  std::vector<char*> pointers;
  pointers.reserve(words.size());
  for (std::string& word : words) pointers.push_back(word.data());
  if (rte_eal_init(static_cast<int>(pointers.size()), pointers.data()) < 0)
    throw std::runtime_error("DPDK will not start.");
}

}  // namespace rondo::bench
