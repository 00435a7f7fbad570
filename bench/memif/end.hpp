#pragma once

#include <string>

#include "srp/time.hpp"

// One of two processes that are joined by memif, each on a core of its own. Node 1 measures, and
// gives either the median round trip in microseconds or a count for each second.
namespace rondo::bench {

// Each subject runs for at least this long before it is measured.
inline constexpr Duration warm_up = 150ms;

struct End {
  std::uint32_t node = 1;
  unsigned cpu = 0;
  std::string folder;  // For the sockets, and the same at both ends.
  bool round_trips = false;
  Duration length{};

  std::string device(int network) const {
    const std::string number = std::to_string(network);
    return "net_memif" + number + (node == 1 ? ",role=client" : ",role=server") +
           ",socket-abstract=no,socket=" + folder + "/memif" + number;
  }
};

struct EngineRun {
  std::size_t size = 0;
  std::uint32_t mtu = 0;
  bool sealed = false;
  bool safe = false;
};

// DPDK's driver and nothing of Rondo: 128 bytes there and back, or full frames one way.
double run_bare(const End& end);
// A polled engine on two active networks.
double run_engine(const End& end, const EngineRun& run);
// The same exchange between two UnorderedNodes. Of `run` it takes the size and the seal.
double run_unordered(const End& end, const EngineRun& run);

}  // namespace rondo::bench
