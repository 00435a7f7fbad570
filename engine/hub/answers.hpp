#pragma once

// How the control plane answers a caller that wants no session.

#include <rondo/session.hpp>

#include "engine/hub/client_socket.hpp"
#include "engine/ipc/handshake.hpp"

namespace rondo::engine {

// Callers that have yet to greet, or that wait for a listing. Beyond this the oldest is dropped.
inline constexpr std::size_t callers_max = 256;

inline void answer_with(const ClientSocket& socket, std::string_view content) {
  const OwnedFd memory = make_shared_memory(content.size());
  if (!content.empty()) {
    const SharedMapping mapping(memory.get(), content.size());
    std::copy_n(bytes_of(content).data(), content.size(), mapping.data());
  }
  send_answer(socket.get(), {.size = content.size()}, {}, memory.get());
}

// Runs `serve`, and sends the caller the sentence of whatever it throws.
template <class Serve>
void refuse_on_error(const ClientSocket& socket, Serve serve) {
  try {
    serve();
  } catch (const ConnectError& error) {
    send_answer(socket.get(), {.error = static_cast<std::uint32_t>(error.code())}, error.what());
  } catch (const std::exception& error) {
    send_answer(socket.get(), {.error = EINVAL}, error.what());
  }
}

}  // namespace rondo::engine
