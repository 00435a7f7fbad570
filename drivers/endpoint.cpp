#include "drivers/endpoint.hpp"

#include <arpa/inet.h>

namespace rondo::drivers {

std::string address_text(const Endpoint& endpoint) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  const bool ipv4 = endpoint.is_ipv4();
  inet_ntop(ipv4 ? AF_INET : AF_INET6, &endpoint.ip[ipv4 ? 12 : 0], text.data(), text.size());
  return text.data();
}

}  // namespace rondo::drivers
