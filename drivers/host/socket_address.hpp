#pragma once

#include <cstring>

#include <netinet/in.h>

#include "drivers/endpoint.hpp"

namespace rondo::drivers {

union SocketAddress {
  sockaddr_in6 ipv6;
  sockaddr_in ipv4;
  sockaddr any;
};

// `interface` is the scope of an IPv6 address that needs one.
inline SocketAddress socket_address(const Endpoint& endpoint, int interface) {
  SocketAddress address{};
  if (endpoint.is_ipv4()) {
    address.ipv4 = {.sin_family = AF_INET,
                    .sin_port = htons(endpoint.port),
                    .sin_addr = {htonl(endpoint.ipv4_address())}};
  } else {
    address.ipv6 = {.sin6_family = AF_INET6,
                    .sin6_port = htons(endpoint.port),
                    .sin6_scope_id = static_cast<std::uint32_t>(interface)};
    std::memcpy(&address.ipv6.sin6_addr, endpoint.ip.data(), endpoint.ip.size());
  }
  return address;
}

inline Endpoint endpoint_of(const sockaddr* address) {
  if (address->sa_family == AF_INET) {
    sockaddr_in ipv4;
    std::memcpy(&ipv4, address, sizeof ipv4);
    return Endpoint::ipv4(ntohl(ipv4.sin_addr.s_addr), ntohs(ipv4.sin_port));
  }
  sockaddr_in6 ipv6;
  std::memcpy(&ipv6, address, sizeof ipv6);
  Endpoint endpoint{.port = ntohs(ipv6.sin6_port)};
  std::memcpy(endpoint.ip.data(), &ipv6.sin6_addr, endpoint.ip.size());
  return endpoint;
}

}  // namespace rondo::drivers
