#pragma once

// A connection opens with one Greeting and one Answer, each a packet of its own with text behind
// it. After that a session's socket carries only single bytes that say "wake up".

#include <optional>
#include <string>

#include "engine/queues/layout.hpp"
#include "engine/queues/system.hpp"

namespace rondo::engine {

inline constexpr std::uint32_t handshake_magic = 0x4f444e52;  // "RNDO"
inline constexpr std::size_t handshake_text_max = 4096;

enum class Purpose : std::uint16_t {
  session = 1,  // Answered with the queues.
  listing,      // Answered with memory that holds, per membership: Member, name length, name.
  request,      // Answered with memory that holds text.
};

// The first two fields of both never change.
struct Greeting {
  std::uint32_t magic = handshake_magic;
  std::uint32_t version = layout_version;
  Purpose purpose{};
  std::uint16_t cluster_events = 0;
};

struct Answer {
  std::uint32_t magic = handshake_magic;
  std::uint32_t version = layout_version;
  std::uint32_t error = 0;  // An errno. The text then says why.
  Member member;
  Geometry geometry;
  std::uint64_t size = 0;  // Of the memory that comes with it.
};

struct Answered {
  Answer answer;
  OwnedFd memory;
};

// For the daemon. Never waits; false if it could not be sent.
bool send_answer(int socket, const Answer& answer, std::string_view text, int memory = -1);

// For clients. These throw ConnectError.
OwnedFd greet_daemon(const std::string& path, const Greeting& greeting, std::string_view text = {});
Answered await_answer(int socket);

}  // namespace rondo::engine
