#pragma once

// How fast a simulated cluster is, for comparing it with one that lacks a network.

#include "tests/sim/cluster.hpp"

namespace rondo::sim {

// Both need the default workload, and a ring that has formed. The first machines send, and the last
// receives.

// Full-size messages delivered each second, with as many sent as the ring will take.
double measure_throughput(Cluster& cluster, std::size_t senders, Duration warm_up, Duration length);
// The mean time from sending a message to delivering it, with one sent every `interval`.
Duration measure_latency(Cluster& cluster, Duration warm_up, Duration length, Duration interval);

// Of every cable on the network, each way.
void set_rate(Cluster& cluster, std::size_t network, double megabits,
              std::size_t frames_queued = 256);

// How much of its cable one sender fills with payload, in percent, on one unicast network with the
// default settings. `hop` is the switch's and the hosts' delay together.
double measure_cable_share(std::size_t nodes, double megabits, Duration hop,
                           srp::Features features = srp::all_features);

}  // namespace rondo::sim
