#pragma once

// The client's side of the handshake. Each step throws ConnectError.

#include <string>
#include <string_view>

#include "engine/client/session_settings.hpp"

namespace rondo::engine {

struct Answered {
  Answer answer;
  OwnedFd memory;
  srp::Capabilities granted;  // Of a session.
};

// What to do while the daemon has too many callers waiting.
enum class Backlog : std::uint8_t { wait, refuse };

OwnedFd greet_daemon(const std::string& path, const Greeting& greeting, std::string_view text = {},
                     Backlog backlog = Backlog::wait);
OwnedFd greet_for_session(const std::string& path, bool cluster_events,
                          const srp::Capabilities& offered = {this_release, usual_features},
                          Backlog backlog = Backlog::wait);
OwnedFd greet_for_session(const SessionSettings& settings, Backlog backlog = Backlog::wait);
Answered await_answer(int socket);

}  // namespace rondo::engine
