#pragma once

#include "drivers/port.hpp"
#include "srp/time.hpp"

// The floor under Rondo: two polled ports and no protocol.
namespace rondo::bench {

// Prints round trips of 128 bytes and the one-way rate of full frames, as JSON.
void measure_bare(drivers::Port& port, drivers::Endpoint peer, std::size_t datagram_max,
                  Duration length);
// The other end. Returns when the measuring one has finished.
void echo_bare(drivers::Port& port, drivers::Endpoint peer);

}  // namespace rondo::bench
