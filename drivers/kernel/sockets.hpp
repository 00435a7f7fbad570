#pragma once

#include "drivers/host/descriptor.hpp"
#include "drivers/host/interface.hpp"
#include "drivers/settings.hpp"

namespace rondo::drivers {

// What a socket asks for each way. Without CAP_NET_ADMIN, net.core.rmem_max and wmem_max cap it.
inline constexpr int socket_buffer_bytes = 4 << 20;

void enlarge_buffers(int socket);

// Bound to `local`, with nothing else set.
Descriptor bound_socket(const Endpoint& local, const Interface& interface);

// Sends everything, and receives unicast.
Descriptor unicast_socket(const PortSettings& settings, const Interface& interface);

// Receives on `settings.group`, which other nodes on this host may share.
Descriptor group_socket(const PortSettings& settings, const Interface& interface);

}  // namespace rondo::drivers
