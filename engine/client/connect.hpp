#pragma once

// The client's side of the handshake. Both steps throw ConnectError.

#include <string>
#include <string_view>

#include "engine/ipc/handshake.hpp"

namespace rondo::engine {

struct Answered {
  Answer answer;
  OwnedFd memory;
};

OwnedFd greet_daemon(const std::string& path, const Greeting& greeting, std::string_view text = {});
Answered await_answer(int socket);

}  // namespace rondo::engine
