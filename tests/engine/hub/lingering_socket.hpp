#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include "engine/ipc/system.hpp"
#include "tests/require.hpp"

namespace rondo::test {

// A connection on loopback with data that its peer never takes. Its last close waits for that.
inline std::pair<engine::OwnedFd, engine::OwnedFd> lingering_socket() {
  engine::OwnedFd server(::socket(AF_INET, SOCK_STREAM, 0));
  engine::OwnedFd client(::socket(AF_INET, SOCK_STREAM, 0));
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof address;
  const linger endless{1, 3600};
  require(::bind(server.get(), generic, size) == 0 && ::listen(server.get(), 1) == 0 &&
          ::getsockname(server.get(), generic, &size) == 0 &&
          ::connect(client.get(), generic, size) == 0 &&
          ::setsockopt(client.get(), SOL_SOCKET, SO_LINGER, &endless, sizeof endless) == 0);
  const std::string data(1 << 20, 'x');
  while (::send(client.get(), data.data(), data.size(), MSG_DONTWAIT) > 0) continue;
  return {std::move(client), std::move(server)};
}

}  // namespace rondo::test
