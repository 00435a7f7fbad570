#pragma once

#include <string>
#include <string_view>

namespace rondo::engine {

// `given` unless it is empty, else $RONDO_SOCKET, else /run/rondo/rondo.sock.
std::string socket_path(const std::string& given);

// Puts a request of up to 4 KiB to the daemon at socket_path(socket), and returns its answer.
// Throws ConnectError, also with the sentence of an answer that threw.
std::string admin_request(const std::string& socket, std::string_view request);

}  // namespace rondo::engine
